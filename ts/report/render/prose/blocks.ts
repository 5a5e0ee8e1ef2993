// From a document to one list of block tokens, through its includes and the text that its chunks generate.
import { dirname } from "node:path";
import Token from "markdown-it/lib/token.mjs";
import type { Document, Live, Part } from "../../document.ts";
import type { Display } from "../display.ts";
import { withoutMarks } from "../placeholders.ts";
import type { ChunkResult } from "../results.ts";
import type { Context, Origin } from "./context.ts";

/** What a token of the type `chunk` holds. */
export interface ChunkMeta extends ChunkResult {
  language: string;
}

/** Makes a token of each line that stands for a chunk or an include. */
export function partLines({ md, settings }: Context): void {
  md.block.ruler.before(
    "table",
    "part",
    (state, line, _end, silent) => {
      const part = settings.placeholders.blockAt(
        state.src.slice(state.bMarks[line] + state.tShift[line], state.eMarks[line]),
      );
      if (!part || silent) return part !== undefined;
      Object.assign(state.push("part", "", 0), { meta: part, map: [line, line + 1] });
      state.line = line + 1;
      return true;
    },
    { alt: ["paragraph", "reference", "blockquote", "list"] },
  );
}

/** A document's block tokens, each with its origin. `env` is markdown-it's, and gathers links and footnotes. */
export function documentBlocks(context: Context, document: Document, env: object): Token[] {
  const { text, lines } = context.settings.placeholders.insert(document, {
    start: document.frontMatter.length,
    end: document.text.length,
  });
  const file = { folder: dirname(document.path), lines: document.text.split("\n") };
  const tokens = parseBlocks(context, text, env, (line) => ({
    ...file,
    place: { file: document.name, line: lines[line], column: 1 },
  }));
  return tokens.flatMap((token) => {
    if (token.type !== "part") return [token];
    const part = token.meta as Part;
    if (part.kind === "include") return documentBlocks(context, part.document, env);
    return chunkBlocks(context, part as Live, context.originOf(token), env);
  });
}

/** The block tokens of a text. */
export function parseBlocks(context: Context, text: string, env: object, originAt: (line: number) => Origin): Token[] {
  const tokens: Token[] = [];
  context.md.block.parse(text, context.md, env, tokens);
  let line = 0;
  // Some tokens, such as a table's cells, have no line of their own.
  return tokens.map((token, index) => {
    line = token.map?.[0] ?? (token.nesting === 1 ? tokens[index + 1]?.map?.[0] : undefined) ?? line;
    return context.place(token, originAt(line));
  });
}

function chunkBlocks(context: Context, chunk: Live, origin: Origin, env: object): Token[] {
  const result = context.settings.results.ofChunk(chunk);
  const token = (meta: ChunkResult): Token =>
    context.place(Object.assign(new Token("chunk", "", 0), { meta: { ...meta, language: chunk.language } }), origin);
  const { options, code, displays } = result;
  if (!displays.some(({ kind }) => kind === "markdown")) return [token(result)];

  const bare = { ...options, label: undefined, caption: undefined };
  const generated = (display: Display): Token[] =>
    display.kind === "markdown"
      ? parseBlocks(context, withoutMarks(display.text).replace(/\r\n?/g, "\n"), env, () => ({
          ...origin,
          isGenerated: true,
        }))
      : [token({ options: bare, displays: [display] })];
  // With a caption, all that it generates is one figure, as if it stood in a block with that label.
  if (options.caption === undefined) return [token({ options, code, displays: [] }), ...displays.flatMap(generated)];
  const mark = (info: string, meta?: object): Token =>
    context.place(Object.assign(new Token("div_mark", "", 0), { info, meta }), origin);
  return [token({ options: bare, code, displays: [] }), mark("{}", options), ...displays.flatMap(generated), mark("")];
}
