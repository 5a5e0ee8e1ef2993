import type { Place } from "../protocol/errors.ts";
import { type Edit, applyEdits, insert, replace, wrap } from "../outline/edits.ts";
import { type Link, type Outline, type Statement, outlineScript, within } from "../outline/outline.ts";
import { placeAt } from "../outline/text.ts";
import type { Live } from "./document.ts";
import { reportError } from "./problem.ts";

/** One binding that a chunk imports, or with no `link` a module that it only loads. */
export interface Import {
  source: string;
  link?: Link;
  place: Place;
  /** The folder that a relative `source` starts from. */
  folder: string;
}

/** Live code, ready to be part of the report's function. */
export interface Chunk {
  /** Goes before `code`, wherever there is room, so that `code` can keep its columns. */
  lead: string;
  code: string;
  imports: Import[];
}

/** The first parameter of the report's function. Each chunk ends by calling it with what to display. */
export interface Show {
  (value?: unknown): void;
  /** Stands for `console.log` in a chunk with `output: asis`. */
  log(...values: unknown[]): void;
  /** Takes what a chunk with `error: true` threw. */
  fail(error: unknown): void;
  /** Whether the running chunk has thrown. */
  failed(): boolean;
  /** Takes inline code of the front matter, to run after all else. */
  later(code: () => Promise<unknown>): void;
}

/** The name of that parameter. */
export const SHOW = "rmake$show";
const LAST = "rmake$last";

/** Checks live code, takes out its imports and hands its last expression to `SHOW`. No line moves. */
export function compileChunk(live: Live): Chunk {
  // Without the semicolon, a string at the start would be a directive.
  const source = `;${live.code}`;
  const placeOf = (offset: number): Place => placeIn(live, Math.max(0, offset - 1));
  const outline = outlineScript(source);
  check(live, outline, placeOf);
  const statements = outline.statements.filter((statement) => source.slice(statement.start, statement.end) !== ";");
  const imports = statements.filter((statement) => statement.kind === "import");
  const blanks = imports.map((it) => replace(it, `;${source.slice(it.start + 1, it.end).replace(/[^\n]/g, " ")}`));
  const [lead, edits] = live.options.error ? guarded(statements, outline, source) : display(live, statements, source);
  const logs = outline.mentions
    .filter(({ name, member }) => live.options.asis && name === "console" && member === "log")
    .map((mention) => replace(mention, SHOW));
  return {
    lead,
    code: applyEdits(source, [...blanks, ...edits, ...logs], { start: 1, end: source.length }),
    imports: imports.flatMap(({ source: from, imports: links, start }) =>
      (links.length > 0 ? links : [undefined]).map((link) => ({
        source: from!,
        link,
        place: placeOf(start),
        folder: live.folder,
      })),
    ),
  };
}

/** The place in the report of an offset in live code. */
export function placeIn({ place, code }: Live, offset: number): Place {
  const { line, column } = placeAt(place.file, code.trimEnd(), offset);
  return { file: place.file, line: place.line + line - 1, column: line === 1 ? place.column + column - 1 : column };
}

function check(live: Live, { error, statements }: Outline, placeOf: (offset: number) => Place): void {
  const hint = /^\s*#\|/.test(live.code) ? "In TypeScript, a chunk's options start with //|." : undefined;
  if (error) throw reportError(`Syntax error: ${error.message}`, placeOf(error.start), hint);
  const exported = statements.find(({ kind, exports }) => kind === "export" || exports.length > 0);
  if (exported) {
    throw reportError("A chunk cannot export", placeOf(exported.start), "Remove `export`: chunks share one scope.");
  }
  if (live.kind === "inline" && (statements.length !== 2 || statements[1].kind !== "expression")) {
    throw reportError("Inline code must be one expression", live.place, "Put statements in a ```{ts} chunk.");
  }
}

function display(live: Live, statements: Statement[], source: string): [lead: string, edits: Edit[]] {
  const last = statements.at(-1);
  if (last?.kind !== "expression") {
    return ["", [insert(source.length, `${source.endsWith("\n") ? "" : "\n"};${SHOW}();`)]];
  }
  // The comma has V8 place an error at the expression itself, and not at this call, which may be lines above it.
  const open = live.inFrontMatter ? `;${SHOW}.later(async () => (0, ` : `;${SHOW}(await (0, `;
  // Inline code shares its line with what follows, so it loses a closing comment.
  const close = replace({ start: last.body.end, end: live.kind === "inline" ? source.length : last.body.end }, "));");
  const previous = statements.at(-2);
  return previous ? ["", [insert(previous.end, open), close]] : [open, [close]];
}

/** For `error: true`. Each statement gets a `try` of its own, and declares with `var`, which later chunks still see. */
function guarded(statements: Statement[], { mentions }: Outline, source: string): [lead: string, edits: Edit[]] {
  const edits = statements.flatMap((statement): Edit[] => {
    const { kind, start, body } = statement;
    const isEnum = kind === "class" && !/^(abstract\s+)?class\b/.test(source.slice(start, statement.end));
    if (kind === "import" || kind === "function" || kind === "type" || isEnum) return [];
    const [open, close] = wrap(
      statement,
      `;try { if (!${SHOW}.failed()) { `,
      `} } catch (error) { ${SHOW}.fail(error); }`,
    );
    const keyword = kind === "variable" && /^(const|let)\b/.exec(source.slice(start, statement.end))?.[0];
    if (keyword) return [open, replace({ start, end: start + keyword.length }, "var"), close];
    if (kind === "class") {
      const { name } = within(statement, mentions).find(({ role }) => role === "declare")!;
      return [open, insert(start, `var ${name} = `), close];
    }
    const isShown = kind === "expression" && statement === statements.at(-1);
    return [open, ...(isShown ? wrap(body, `${LAST} = await (`, ")") : []), close];
  });
  return [
    `;var ${LAST} = undefined;`,
    [...edits, insert(source.length, `${source.endsWith("\n") ? "" : "\n"};${SHOW}(${LAST});`)],
  ];
}
