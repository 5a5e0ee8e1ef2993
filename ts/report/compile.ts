import { dirname, resolve } from "node:path";
import { native } from "../native/addon.ts";
import type { Place } from "../protocol/errors.ts";
import { importStatement } from "../outline/outline.ts";
import { isRelative, specifierFrom } from "../outline/text.ts";
import { type Chunk, type Import, SHOW, type Show, compileChunk } from "./chunk.ts";
import { type Document, type Part, liveParts } from "./document.ts";

/** Runs a report's live code, calling `show` once for each piece. */
export type ReportCode = (show: Show, params?: object) => Promise<void>;

/** A report as a module whose lines are the report's own. */
export interface Compiled {
  source: string;
  /** Imports cannot stand inside the function, so they follow it. This says where each of those lines came from. */
  moved: Map<number, Place>;
}

/** Writes text at given places, as far as what is already written allows. */
class PlacedText {
  text: string = "";
  line: number = 1;

  write(text: string): void {
    this.text += text;
    this.line += text.split("\n").length - 1;
  }

  moveTo({ line, column }: Place): void {
    this.write("\n".repeat(Math.max(0, line - this.line)));
    const width = this.text.length - this.text.lastIndexOf("\n") - 1;
    this.write(" ".repeat(Math.max(0, column - 1 - width)));
  }
}

/** Puts all of a report's live code in one async function, the module's default export. */
export function compile(document: Document, hasParams: boolean): Compiled {
  const layout = new PlacedText();
  // A method has a name for stacks and reasons, yet hides no variable.
  layout.write(`export default { async report(${SHOW}${hasParams ? ", params" : ""}) {`);
  const imports = document.parts.flatMap((part) => writePart(layout, part));
  layout.write(`\n} }.report;\n`);
  const moved = new Map<number, Place>();
  for (const [statement, place] of importStatements(imports, dirname(document.path))) {
    moved.set(layout.line, place);
    layout.write(`${statement}\n`);
  }
  return { source: layout.text, moved };
}

function writePart(layout: PlacedText, part: Part): Import[] {
  const chunks = liveParts([part]).map(compileChunk);
  if (chunks.length === 0 || !("place" in part)) return [];
  const { lead, code } = part.kind === "include" ? oneLine(chunks) : chunks[0];
  layout.write(lead);
  layout.moveTo(part.place);
  layout.write(code);
  return chunks.flatMap((chunk) => chunk.imports);
}

// Included code has only the line of its include to stand on.
function oneLine(chunks: Chunk[]): Pick<Chunk, "lead" | "code"> {
  return { lead: "", code: chunks.map(({ lead, code }) => `${native.stripTypes(lead + code, true)};`).join("") };
}

// Several chunks may import the same thing.
function importStatements(imports: Import[], home: string): Map<string, Place> {
  const statements = new Map<string, Place>();
  for (const { source, link, place, folder } of imports) {
    const from = isRelative(source) && folder !== home ? specifierFrom(home, resolve(folder, source)) : source;
    const statement = link ? importStatement(link, from) : `import ${JSON.stringify(from)};`;
    if (!statements.has(statement)) statements.set(statement, place);
  }
  return statements;
}
