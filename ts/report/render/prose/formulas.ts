// TeX between dollars, by Pandoc's rules, and LaTeX's own environments.
import type StateBlock from "markdown-it/lib/rules_block/state_block.mjs";
import type StateInline from "markdown-it/lib/rules_inline/state_inline.mjs";
import type Token from "markdown-it/lib/token.mjs";
import { lazy } from "../../../native/dist.ts";
import type * as MathBundle from "../../math/math.ts";
import { escapeHtml } from "../escape.ts";
import { INLINE_MARK } from "../placeholders.ts";
import { BRACES, parseAttributes } from "./attributes.ts";
import type { Context } from "./context.ts";

const ENVIRONMENT = String.raw`\\begin\{((?:equation|align|alignat|gather)\*?)\}`;
const DISPLAYED = new RegExp(
  String.raw`(?:\$\$((?:\\[^]|[^\\])+?)\$\$|(${ENVIRONMENT}[^]*?\\end\{\3\}))(?:\s*(${BRACES}))?`,
  "y",
);
// No space inside either dollar, and no number after the second, so that "$5 to $10" is money.
const INLINE = new RegExp(String.raw`\$(?!\s)((?:\\[^]|[^\\$\x60])+)(?<!\s)\$(?![\d${INLINE_MARK}])`, "y");
const DEFINES = /\\((re)?newcommand|g?def|DeclareMathOperator)\b/;

/** The formulas of a page. */
export class Formulas {
  readonly #context: Context;
  #typesetter?: MathBundle.Typesetter;

  constructor(context: Context) {
    this.#context = context;
    const { md } = context;
    md.block.ruler.before("table", "math", formulaLines, { alt: ["paragraph", "reference", "blockquote", "list"] });
    md.inline.ruler.before("escape", "math", (state, silent) => this.#parse(state, silent));
    md.renderer.rules.math = (tokens, index) => this.#render(tokens[index]);
  }

  /** The element for the page's head, if it has formulas. */
  style(): string {
    return this.#typesetter ? `<style>${this.#typesetter.style()}</style>\n` : "";
  }

  /** Takes the macros from hidden text, which is where Quarto's documents define them. */
  define(inline: Token): void {
    for (const [, tex] of inline.content.matchAll(/\$\$([^]+?)\$\$/g)) {
      if (DEFINES.test(tex)) this.#typeset(this.#context.inline(tex, this.#context.originOf(inline)), true);
    }
  }

  #parse(state: StateInline, silent: boolean): boolean {
    DISPLAYED.lastIndex = INLINE.lastIndex = state.pos;
    const displayed = DISPLAYED.exec(state.src);
    const found = displayed ?? INLINE.exec(state.src);
    if (!found || state.pos + found[0].length > state.posMax) return false;
    if (!silent) {
      const origin = this.#context.at(state);
      const { labels } = this.#context;
      const label = parseAttributes(found[4]).id;
      const number = label?.startsWith("eq-") ? labels.next("eq") : undefined;
      const token = this.#context.place(state.push("math", "", 0), origin);
      token.content = found[1] ?? found[2];
      token.meta = { isDisplayed: displayed !== null, id: labels.claim(label, origin.place, number), number };
    }
    state.pos += found[0].length;
    return true;
  }

  #render(token: Token): string {
    const { isDisplayed, id, number } = token.meta as { isDisplayed: boolean; id?: string; number?: string };
    const html = this.#typeset(token, isDisplayed);
    if (!isDisplayed) return html;
    const tag = number ? `<span>(${number})</span>` : "";
    return `<span class="equation"${id ? ` id="${escapeHtml(id)}"` : ""}><span>${html}</span>${tag}</span>`;
  }

  #typeset(token: Token, isDisplayed: boolean): string {
    const { format, placeholders } = this.#context.settings;
    if (format !== "html") return "";
    const tex = placeholders.asText(token.content, valueAsTex);
    try {
      this.#typesetter ??= new (lazy<typeof MathBundle>("report-math").Typesetter)();
      return this.#typesetter.html(tex, isDisplayed);
    } catch (error) {
      const { rawMessage, message } = error as Error & { rawMessage?: string };
      this.#context.warn(
        `This formula is shown as it is written: ${rawMessage ?? message}`,
        this.#context.originOf(token),
      );
      return `<code class="unresolved">${escapeHtml(tex)}</code>`;
    }
  }
}

/** A number is set as one. Any other value is text, whatever characters it holds. */
function valueAsTex(value: string): string {
  if (/^[-+]?[\d.]+$/.test(value)) return value;
  return `\\text{${value.replace(/[\\{}$&#^_%~]/g, (character) => `{\\char${character.charCodeAt(0)}}`)}}`;
}

/** Keeps the lines of a displayed formula in one paragraph, though one may start with `+` or be just `=`. */
function formulaLines(state: StateBlock, first: number, end: number, silent: boolean): boolean {
  const lineAt = (line: number): string => state.src.slice(state.bMarks[line] + state.tShift[line], state.eMarks[line]);
  const [opening, name] = new RegExp(String.raw`^(?:\$\$|${ENVIRONMENT})`).exec(lineAt(first)) ?? [];
  if (!opening || state.sCount[first] - state.blkIndent >= 4) return false;
  const closing = name ? `\\end{${name}}` : "$$";
  // These dollars may end a formula that began inside the paragraph above.
  const above = silent ? state.getLines(state.line, first, 0, false) : "";
  if (lineAt(first).includes(closing, 2) || above.split("$$").length % 2 === 0) return false;
  let last = first + 1;
  while (last < end && !state.isEmpty(last) && !lineAt(last).includes(closing)) last++;
  if (last === end || state.isEmpty(last)) return false;
  if (silent) return true;
  const map: [number, number] = [first, (state.line = last + 1)];
  state.push("paragraph_open", "p", 1).map = map;
  Object.assign(state.push("inline", "", 0), {
    content: state.getLines(...map, state.blkIndent, false).trim(),
    children: [],
    map,
  });
  state.push("paragraph_close", "p", -1);
  return true;
}
