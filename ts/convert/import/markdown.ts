import { placeAt } from "../../outline/text.ts";
import type { Place } from "../../protocol/errors.ts";
import { type Part, liveParts, readDocument } from "../../report/document.ts";
import { OPTION_LINES } from "../../report/options.ts";
import { Cells } from "./cells.ts";

/**
 * A Markdown notebook as a script with the same line numbers: its prose as comments, and its live chunks as code.
 * Chunks in other languages are `skipped`.
 */
export function markdownScript(path: string): {
  text: string;
  skipped: { place: Place; text: string; reason: string }[];
} {
  const { name, text, parts, frontMatter } = readDocument(path, process.cwd());
  const lines = text.split("\n").map((line) => (line.trim() ? `// ${line}` : ""));
  lines.fill("", 0, frontMatter.split("\n").length - 1);
  const cells = new Cells(text);
  for (const part of parts) {
    const chunks = liveParts([part]).filter(({ kind }) => kind === "chunk");
    const code = chunks.map((chunk) =>
      cells.add(chunk.code.replace(OPTION_LINES, (options) => options.replace(/.+/g, ""))),
    );
    if (chunks.length > 0) overlay(lines, text, part, code.join(""));
  }
  const skipped = parts.flatMap((part) => {
    const language = part.kind === "listing" && text.slice(part.start).match(/^[`~]+ *\{([a-z]\w*)/)?.[1];
    return language
      ? [{ place: placeAt(name, text, part.start), text: part.code, reason: `it is in ${language}` }]
      : [];
  });
  return { text: lines.join("\n"), skipped };
}

// Included code is longer than its line, so it rides in that line's entry.
function overlay(lines: string[], text: string, part: Part, code: string): void {
  const [first, last] = [part.start, part.end].map((offset) => text.slice(0, offset).split("\n").length - 1);
  if (part.kind === "include") return void (lines[first] = code);
  lines.fill("", first, last + 1);
  for (const [index, line] of code.replace(/\n$/, "").split("\n").entries()) lines[first + 1 + index] = line;
}
