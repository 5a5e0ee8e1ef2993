// Finds the inline code in a block of raw HTML, where Markdown's own parser does not look.
import type { Range } from "../outline/outline.ts";

/** A stretch of an HTML block. */
export type Piece = Range & ({ kind: "html"; html: string } | { kind: "span"; code: string; inHtml: true });

const COMMENT = /<!--[^]*?(?:-->|$)/;
const VERBATIM = /<(?<tag>script|style|pre)(?=[\s>/])[^]*?(?:<\/\k<tag>\s*>|$)/;
const TAG = /<[a-z](?:[^>"']|"[^"]*"|'[^']*')*>/;
const SPAN = /(?<!`)(?<ticks>`+)(?!`) ?(?<code>[{`].*?) ?(?<!`)\k<ticks>(?!`)/;
// All but spans are matched only to be passed over.
const TOKEN = new RegExp([COMMENT, VERBATIM, TAG, SPAN].map(({ source }) => source).join("|"), "gi");
const MARKED = /^\{(?:(?:ts|js)\}\s|\{(?:ts|js)\}\})/;

/** Cuts a block of the document `text` at its inline code. */
export function splitHtml(block: Range & { html: string }, text: string): Piece[] {
  const { html } = block;
  const pieces: Piece[] = [];
  let [from, start] = [0, block.start];
  for (const { 0: written, index, groups } of html.matchAll(TOKEN)) {
    if (!MARKED.test(groups!.code ?? "")) continue;
    const end = sourceOffset(block, index, text);
    pieces.push({ kind: "html", start, end, html: html.slice(from, index) });
    [from, start] = [index + written.length, end + written.length];
    pieces.push({ kind: "span", start: end, end: start, code: groups!.code, inHtml: true });
  }
  return [...pieces, { kind: "html", start, end: block.end, html: html.slice(from) }];
}

// In a list or a quotation the block's lines lack their margins, so only their ends are those of the source.
function sourceOffset({ start, html }: Range & { html: string }, index: number, text: string): number {
  const lineEnd = (of: string, at: number): number => (of.includes("\n", at) ? of.indexOf("\n", at) : of.length);
  let end = lineEnd(text, start);
  for (let lines = html.slice(0, index).split("\n").length; lines > 1; lines--) end = lineEnd(text, end + 1);
  return end - (lineEnd(html, index) - index);
}
