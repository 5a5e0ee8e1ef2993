// Pandoc's `:::` blocks. Each mark is a token of its own, so that a block may open in generated text and close outside it.
import type MarkdownIt from "markdown-it";
import type Token from "markdown-it/lib/token.mjs";
import { type Attributes, BRACES, parseAttributes } from "./attributes.ts";
import type { OutputFormat } from "./context.ts";

/** A block with the marks around it. */
export interface Div {
  type: "div";
  attributes: Attributes;
  open: Token;
  close?: Token;
  children: Block[];
}

export type Block = Token | Div;

const MARK = new RegExp(String.raw`^:{3,}\s*(?:(${BRACES}|\{\s*\})|([\w-]+))?\s*:*\s*$`);
const FORMAT_NAMES: Record<OutputFormat, RegExp> = {
  html: /^html(5|:js)?$/,
  markdown: /^(markdown|md|gfm|commonmark)$/,
};

export function isDiv(block: Block | undefined): block is Div {
  return block?.type === "div";
}

/** Makes a token of each line that opens or closes a block. */
export function divMarks(md: MarkdownIt): void {
  md.block.ruler.before(
    "table",
    "div_mark",
    (state, line, _end, silent) => {
      const found = MARK.exec(state.src.slice(state.bMarks[line] + state.tShift[line], state.eMarks[line]));
      if (!found || state.sCount[line] - state.blkIndent >= 4) return false;
      if (silent) return true;
      Object.assign(state.push("div_mark", "", 0), {
        info: found[1] ?? (found[2] ? `{.${found[2]}}` : ""),
        map: [line, line + 1],
      });
      state.line = line + 1;
      return true;
    },
    { alt: ["paragraph", "reference", "blockquote", "list"] },
  );
}

/** Pairs the marks. A block that is not closed ends with the list item, quotation or document that holds it. */
export function nestDivs(tokens: Token[], unpaired: (mark: Token) => void): Block[] {
  const top: Block[] = [];
  const open: { div: Div; depth: number }[] = [];
  let depth = 0;
  for (const token of tokens) {
    depth += token.nesting;
    while (open.length > 0 && open.at(-1)!.depth > depth) unpaired(open.pop()!.div.open);
    const siblings = open.at(-1)?.div.children ?? top;
    if (token.type !== "div_mark") siblings.push(token);
    else if (token.info) {
      const div: Div = { type: "div", attributes: parseAttributes(token.info), open: token, children: [] };
      siblings.push(div);
      open.push({ div, depth });
    } else if (open.at(-1)?.depth === depth) open.pop()!.div.close = token;
    else unpaired(token);
  }
  for (const { div } of open) unpaired(div.open);
  return top;
}

/** The conditions of a `.content-visible` or `.content-hidden` that rmake cannot judge. They count as not met. */
export function unknownConditions({ values }: Attributes): string[] {
  return [...values.keys()].filter((key) => /^(when|unless)-(?!format$)/.test(key));
}

/** Whether a block or a span is left out of this format. */
export function isHidden({ classes, values }: Attributes, format: OutputFormat): boolean {
  const holds = [...values].every(([key, value]) => {
    const [, sense, subject] = /^(when|unless)-(.*)/.exec(key) ?? [];
    return !sense || (subject === "format" && FORMAT_NAMES[format].test(value)) === (sense === "when");
  });
  if (classes.includes("content-visible")) return !holds;
  return classes.includes("hidden") || (classes.includes("content-hidden") && holds);
}
