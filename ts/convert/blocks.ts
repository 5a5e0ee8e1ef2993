import type { Statement } from "../outline/outline.ts";
import type { Script } from "../outline/parse.ts";

/** A statement with its comments. */
export interface Block {
  /** Absent for the comments at the end of a file. */
  statement?: Statement;
  /** The blank lines and comments above it. */
  above: string;
  /** The comment at the end of its last line. */
  beside: string;
}

/** Divides a module into its statements, so that each can move and take its comments along. */
export function blocksOf({ text, statements }: Script): Block[] {
  let at = /^(#!.*)?/.exec(text)![0].length;
  const gap = (end: number): string =>
    text
      .slice(at, end)
      .replace(/^[ \t]*\n/, "")
      .replace(/[ \t]+$/, "");
  const blocks = statements.map((statement): Block => {
    const above = gap(statement.start);
    const beside = /^([ \t]*\/\/.*)?/.exec(text.slice(statement.end))![0];
    at = statement.end + beside.length;
    return { statement, above, beside };
  });
  return [...blocks, { above: gap(text.length), beside: "" }];
}

/** A block as lines of text, with `code` for its statement. */
export function blockText({ above, beside }: Block, code: string): string {
  const text = code ? above + code + beside : above.trim() ? above + beside.trim() : beside.trim();
  return text && !text.endsWith("\n") ? `${text}\n` : text;
}
