import type Token from "markdown-it/lib/token.mjs";
import { escapeHtml } from "../escape.ts";
import { listing } from "../highlight.ts";
import { blockHtml } from "../html.ts";
import { withoutMarks } from "../placeholders.ts";
import type { ChunkMeta } from "./blocks.ts";
import { type Context, type Origin, raw } from "./context.ts";
import { KINDS, kindOf } from "./labels.ts";

/** Something with a caption. It is numbered if its label has a prefix such as `fig-`. */
export interface Figure {
  label?: string;
  /** A token of inline Markdown. */
  caption?: Token;
  origin: Origin;
}

/** Numbers figures, tables and listings, and sets their captions. */
export class Figures {
  readonly #context: Context;
  /** The numbered figure that is open, whose parts are lettered. */
  #outer?: { kind: string; number: string; parts: number };

  constructor(context: Context) {
    this.#context = context;
  }

  /** A figure around what `content` gives. */
  wrap({ label, caption, origin }: Figure, content: () => Token[], isPart: boolean = false): Token[] {
    const { labels } = this.#context;
    const [kind, outer] = [kindOf(label), this.#outer];
    const letter = outer && (kind === outer.kind || (caption && (isPart || !kind))) && `(${letterOf(outer.parts++)})`;
    const number = letter ? `${outer.number} ${letter}` : kind && labels.next(kind);
    const id = labels.claim(label, origin.place, kind && number);
    const lead = letter || (kind && `${KINDS[kind]}&nbsp;${number}${caption ? ":" : ""}`);
    if (kind && !letter) this.#outer = { kind, number: number!, parts: 0 };
    const body = content();
    this.#outer = outer;

    const words = [raw(lead ? `<b>${lead}</b> ` : ""), ...(caption ? [caption] : [])];
    const legend = lead || caption ? [raw("<figcaption>"), ...words, raw("</figcaption>")] : [];
    const parts = kind === "tbl" || kind === "lst" ? [...legend, ...body] : [...body, ...legend];
    return [raw(`<figure class="result"${id ? ` id="${escapeHtml(id)}"` : ""}>`), ...parts, raw("</figure>\n")];
  }

  /** A chunk's code and its results. */
  chunk({ options, code, displays, language }: ChunkMeta, origin: Origin): Token[] {
    const { label, fold, summary, subcaptions = [], columns = 1 } = options;
    const caption = (text?: string): Token | undefined =>
      text ? this.#context.inline(text, { ...origin, isGenerated: true }, true) : undefined;
    const shown = code ? listing(code, language) : "";
    const folded = `<details class="code"${fold === "show" ? " open" : ""}><summary>${escapeHtml(summary)}</summary>${shown}</details>\n`;
    const source = raw(withoutMarks(shown && fold ? folded : shown));
    const isNumbered = kindOf(label) !== undefined && displays.length > 0;
    const anchor = label === undefined || isNumbered ? [] : [this.#anchor(label)];
    if (displays.length === 0) return [...anchor, source];

    const blocks = displays.map((display) =>
      raw(withoutMarks(blockHtml(display, options.alt ?? (display.kind === "image" ? options.caption : "")))),
    );
    const part = (block: Token, index: number): Token[] =>
      this.wrap({ caption: caption(subcaptions[index]), origin }, () => [block], true);
    const content = (): Token[] =>
      blocks.length === 1 && subcaptions.length === 0 ? blocks : grid(columns, blocks.flatMap(part));
    const figure = { label: isNumbered ? label : undefined, caption: caption(options.caption), origin };
    return [...anchor, source, ...this.wrap(figure, content)];
  }

  #anchor(label: string): Token {
    return Object.assign(raw(""), { type: "anchor", content: label });
  }
}

/** Blocks side by side, where the window is wide enough. */
export function grid(columns: number, blocks: Token[]): Token[] {
  return [raw(`<div class="grid" style="--columns:${columns}">`), ...blocks, raw("</div>")];
}

function letterOf(index: number): string {
  return (index >= 26 ? letterOf(Math.floor(index / 26) - 1) : "") + String.fromCharCode(97 + (index % 26));
}
