import { dirname } from "node:path";
import { type Live, type Part, liveParts, readDocument } from "../../report/document.ts";
import { OPTION_LINES } from "../../report/options.ts";
import { applyEdits, replace } from "../../outline/edits.ts";
import { importStatement, outlineScript } from "../../outline/outline.ts";

/** A notebook as a script with the same line numbers: its prose as comments, and its live chunks as code. */
export function notebookScript(path: string): string {
  const { text, parts, frontMatter } = readDocument(path, dirname(path));
  const lines = text.split("\n").map((line) => (line.trim() ? `// ${line}` : ""));
  lines.fill("", 0, frontMatter.split("\n").length - 1);
  const imported = new Set<string>();
  for (const part of parts) {
    const chunks = liveParts([part]).filter(({ kind }) => kind === "chunk");
    if (chunks.length > 0) overlay(lines, text, part, chunks.map((chunk) => codeOf(chunk, imported)).join(""));
  }
  return lines.join("\n");
}

// Included code is longer than its line, so it rides in that line's entry.
function overlay(lines: string[], text: string, part: Part, code: string): void {
  const [first, last] = [part.start, part.end].map((offset) => text.slice(0, offset).split("\n").length - 1);
  if (part.kind === "include") return void (lines[first] = code);
  lines.fill("", first, last + 1);
  for (const [index, line] of code.replace(/\n$/, "").split("\n").entries()) lines[first + 1 + index] = line;
}

// A chunk may import what an earlier one did, and may end in a bare name only to display it.
function codeOf({ code }: Live, imported: Set<string>): string {
  const source = code.replace(OPTION_LINES, (lines) => lines.replace(/.+/g, ""));
  const { statements } = outlineScript(source);
  const edits = statements.flatMap((statement, index) => {
    const written = source.slice(statement.start, statement.end);
    const breaks = written.replace(/.+/g, "");
    if (statement.kind === "expression" && index === statements.length - 1 && /^[\w$]+(\.[\w$]+)*;?$/.test(written)) {
      return [replace(statement, "")];
    }
    const each = statement.imports.map((link) => importStatement(link, statement.source!));
    const fresh = each.filter((line) => !imported.has(line));
    for (const line of fresh) imported.add(line);
    return fresh.length === each.length ? [] : [replace(statement, fresh.join(" ") + breaks)];
  });
  return applyEdits(source, edits);
}
