// Pandoc's inline markup: references, spans, and attributes after a link or an image.
import type StateInline from "markdown-it/lib/rules_inline/state_inline.mjs";
import type Token from "markdown-it/lib/token.mjs";
import { escapeHtml } from "../escape.ts";
import { type Attributes, BRACES, htmlAttributes, parseAttributes } from "./attributes.ts";
import type { Context } from "./context.ts";
import { isHidden } from "./divs.ts";
import { KINDS } from "./labels.ts";

const LABEL = String.raw`@((?:${Object.keys(KINDS).join("|")})-[\p{L}\p{N}_]+(?:[-.:]+[\p{L}\p{N}_]+)*)`;
const REFERENCE = new RegExp(String.raw`(?<![\p{L}\p{N}/])${LABEL}`, "iuy");
/** `[@fig-a; @fig-b]`, `[-@fig-a]` for the number alone, and `[Fig @fig-a]` for another word before it. */
const IN_BRACKETS = new RegExp(String.raw`\[(-|[\p{L}.]+ )?(${LABEL}(?:[;,]\s*${LABEL})*)\](?![(\[])`, "iuy");
const PAGE_BREAK = /\{\{< *pagebreak *>\}\}|\\(?:newpage|pagebreak|clearpage)\b/y;
const ATTRIBUTES = new RegExp(BRACES, "y");

/** What a sticky pattern matches at a position of the text that is being parsed. */
export function matchAt(pattern: RegExp, state: StateInline, at: number = state.pos): RegExpExecArray | undefined {
  pattern.lastIndex = at;
  const found = pattern.exec(state.src);
  return found && at + found[0].length <= state.posMax ? found : undefined;
}

export function inlineRules(context: Context): void {
  const { inline, renderer } = context.md;
  inline.ruler.before("escape", "page_break", (state, silent) => {
    const found = matchAt(PAGE_BREAK, state);
    if (found && !silent) state.push("raw", "", 0).content = '<span class="page-break"></span>';
    return advance(state, found);
  });
  inline.ruler.before("link", "reference", (state, silent) => reference(context, state, silent));
  inline.ruler.before("link", "span", (state, silent) => span(context, state, silent));
  inline.ruler.before("link", "attributes", (state, silent) => !silent && attributesOfLast(context, state));
  renderer.rules.reference = (tokens, index) => referenceHtml(context, tokens[index]);
}

function advance(state: StateInline, found: RegExpExecArray | undefined): boolean {
  state.pos += found?.[0].length ?? 0;
  return found !== undefined;
}

function reference(context: Context, state: StateInline, silent: boolean): boolean {
  // A silent call looks for the end of a link's text, where brackets that are taken whole would count as a link.
  const bracketed = silent ? undefined : matchAt(IN_BRACKETS, state);
  const found = bracketed ?? matchAt(REFERENCE, state);
  if (found && !silent) {
    const origin = context.at(state);
    context.needsHtml("references", origin);
    for (const [index, [, label]] of [...found[0].matchAll(new RegExp(LABEL, "giu"))].entries()) {
      if (index > 0) state.pending += ", ";
      const content = label.replace(/^\w+/, (prefix) => prefix.toLowerCase());
      Object.assign(context.place(state.push("reference", "", 0), origin), { content, meta: bracketed?.[1] });
    }
  }
  return advance(state, found);
}

function referenceHtml(context: Context, token: Token): string {
  const label = token.content;
  const number = context.labels.numberOf(label);
  if (number === undefined) {
    const hint = `Give a chunk that shows something "//| label: ${label}", or put {#${label}} after what it means.`;
    context.warn(`Nothing has the label ${label}.`, context.originOf(token), hint);
    return `<span class="unresolved">?@${escapeHtml(label)}</span>`;
  }
  const word = ((token.meta as string | undefined) ?? KINDS[label.split("-")[0]]).trim();
  const text = word === "-" ? number : `${word} ${number}`;
  return `<a class="reference" href="#${escapeHtml(label)}">${escapeHtml(text).replace(" ", "&nbsp;")}</a>`;
}

/** `[text]{.class}`. */
function span(context: Context, state: StateInline, silent: boolean): boolean {
  if (silent || state.src[state.pos] !== "[") return false;
  const end = state.md.helpers.parseLinkLabel(state, state.pos, false);
  const braces = end < 0 ? undefined : matchAt(ATTRIBUTES, state, end + 1)?.[0];
  if (braces === undefined) return false;
  const attributes = parseAttributes(braces);
  const origin = context.at(state);
  context.needsHtml("spans in brackets, hidden ones too,", origin);
  if (!isHidden(attributes, context.settings.format)) {
    const { posMax } = state;
    setAttributes(context, state.push("span_open", "span", 1), attributes, state);
    [state.pos, state.posMax] = [state.pos + 1, end];
    state.md.inline.tokenize(state);
    state.push("span_close", "span", -1);
    state.posMax = posMax;
  }
  state.pos = end + 1 + braces.length;
  return true;
}

function attributesOfLast(context: Context, state: StateInline): boolean {
  const last = state.pending === "" ? state.tokens.at(-1) : undefined;
  const found = last && /^(image|link_close|code_inline)$/.test(last.type) ? matchAt(ATTRIBUTES, state) : undefined;
  if (!found) return false;
  const token = last!.type === "link_close" ? state.tokens.findLast(({ type }) => type === "link_open")! : last!;
  const attributes = parseAttributes(found[0]);
  context.needsHtml("the attributes of links and images", context.at(state));
  setAttributes(context, token, attributes, state);
  if (token.type === "image") token.meta = attributes.values.get("fig-alt");
  return advance(state, found);
}

function setAttributes(context: Context, token: Token, attributes: Attributes, state: StateInline): void {
  const id = context.labels.claim(attributes.id, context.at(state).place);
  for (const [name, value] of htmlAttributes({ ...attributes, id })) token.attrSet(name, value);
}
