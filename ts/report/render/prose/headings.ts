import type Token from "markdown-it/lib/token.mjs";
import { escapeHtml } from "../escape.ts";
import { htmlAttributes, splitAttributes } from "./attributes.ts";
import { type Context, raw } from "./context.ts";

interface Heading {
  level: number;
  open: Token;
  inline: Token;
  /** Its place in the outline, as the count at each level, unless it is `.unnumbered`. */
  counts?: number[];
  id?: string;
  isListed: boolean;
  /** Takes the number, once the page's top level is known. */
  lead: Token;
}

/** The headings of a page: their numbers, their ids and the table of contents. */
export class Headings {
  readonly #context: Context;
  readonly #all: Heading[] = [];
  #counts: number[] = [];

  constructor(context: Context) {
    this.#context = context;
  }

  /** Takes the three tokens of a heading. */
  add([open, inline, close]: Token[]): Token[] {
    const [text, attributes, hasAny] = splitAttributes(inline.content);
    // Braces at the end of a span or a link are its own.
    const isOwn = hasAny && !/[\])`]\{[^{]*$/.test(inline.content);
    const { id, classes } = isOwn ? attributes : { id: undefined, classes: [] as string[] };
    if (isOwn) {
      inline.content = text;
      open.attrs = htmlAttributes({ ...attributes, id: undefined });
      this.#context.needsHtml("the attributes of headings", this.#context.originOf(open));
    }
    // Before a token that is not `hidden`, markdown-it would break the line.
    const [level, lead] = [Number(open.tag[1]), Object.assign(raw(""), { hidden: true })];
    const isNumbered = !classes.includes("unnumbered");
    if (isNumbered)
      this.#counts = Array.from({ length: level }, (_, at) => (this.#counts[at] ?? 0) + Number(at === level - 1));
    this.#all.push({
      level,
      open,
      inline,
      counts: isNumbered ? this.#counts : undefined,
      id,
      isListed: !classes.includes("unlisted"),
      lead,
    });
    return [open, lead, inline, close];
  }

  /** Gives each heading its number, and the id that its author wrote. */
  number(): void {
    const { labels, settings } = this.#context;
    const top = Math.min(...this.#all.filter(({ counts }) => counts).map(({ level }) => level));
    for (const heading of this.#all) {
      const number = heading.counts?.slice(top - 1).join(".");
      if (number && settings.front.numberSections)
        heading.lead.content = `<span class="section-number">${number}</span> `;
      const name = number ?? `“${this.textOf(heading.inline)}”`;
      heading.id = labels.claim(heading.id, this.#context.originOf(heading.open).place, name);
    }
  }

  /** Gives the other headings an id from their text. Every other id of the page must be taken by now. */
  name(): void {
    for (const heading of this.#all) {
      heading.id ??= this.#context.labels.unique(slugOf(this.textOf(heading.inline)));
      heading.open.attrSet("id", heading.id);
    }
  }

  /** The text of the first heading. */
  first(): string | undefined {
    return this.#all[0] && this.textOf(this.#all[0].inline);
  }

  /** The table of contents: the top two levels, or all down to the level `depth`. */
  contents({ title, depth }: { title?: string; depth?: number }): string {
    const { md } = this.#context;
    const listed = this.#all.filter(({ isListed }) => isListed);
    const top = Math.min(...listed.map(({ level }) => level));
    const item = ({ level, id, inline, lead }: Heading): string => {
      const words = inline.children!.filter(({ type }) => !/^(footnote_ref|link_|html_inline|span_|image)/.test(type));
      const unlinked = md.renderer.renderInline(words, md.options, {}).replace(/<\/?a\b[^>]*>/g, "");
      const indent = level > top ? ` class="minor" style="--depth:${level - top}"` : "";
      return `<li${indent}><a href="#${escapeHtml(id!)}">${lead.content}${unlinked}</a></li>`;
    };
    const items = listed.filter(({ level }) => level <= (depth ?? top + 1)).map(item);
    return `<nav aria-label="Contents">${title ? `<b>${escapeHtml(title)}</b>` : ""}<ul>${items.join("")}</ul></nav>\n`;
  }

  /** Inline Markdown as plain text, without its footnotes. */
  textOf({ children }: Token): string {
    const words = children!.map(({ type, content }) =>
      type.endsWith("break") ? " " : /^(text|text_special|code_inline|math)$/.test(type) ? content : "",
    );
    return this.#context.settings.placeholders.asText(words.join("")).trim();
  }
}

function slugOf(text: string): string {
  return (
    text
      .toLowerCase()
      .replace(/[^\p{L}\p{N}\s_-]/gu, "")
      .trim()
      .replace(/\s+/g, "-") || "section"
  );
}
