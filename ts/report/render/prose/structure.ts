// One pass over the blocks, in order, that drops what is hidden and makes callouts, figures and numbered headings.
import type Token from "markdown-it/lib/token.mjs";
import type { ChunkOptions } from "../chunk-options.ts";
import { tableOpen } from "../html.ts";
import { type Attributes, BRACES, openTag, parseAttributes, splitAttributes } from "./attributes.ts";
import type { ChunkMeta } from "./blocks.ts";
import { type Context, type Origin, raw } from "./context.ts";
import { type Block, type Div, isDiv, isHidden, unknownConditions } from "./divs.ts";
import { Figures, grid } from "./figures.ts";
import type { Formulas } from "./formulas.ts";
import type { Headings } from "./headings.ts";
import { KINDS, kindOf } from "./labels.ts";

const CALLOUT = /^callout(?:-(note|tip|warning|caution|important))?$/;
const ALERT = /^\[!(note|tip|warning|caution|important)\][ \t]*(?:\n|$)/i;
const TABLE_CAPTION = /^(?:Table)?:\s+/;
const LONE_IMAGE = new RegExp(String.raw`^!\[((?:(?!!\[)[^])*)\](\((?:(?!!\[).)*?\)|\[[^\]]*\])(${BRACES})?$`);

/** What a stretch of blocks becomes, and how many it took. */
type Step = [tokens: Token[], taken: number];

/** Ends a table at its caption, which would otherwise be one more row. */
export function captionEndsTable({ md }: Context): void {
  md.block.ruler.before(
    "paragraph",
    "table_caption",
    ({ src, bMarks, tShift, eMarks, parentType }, line, _end, silent) =>
      silent &&
      String(parentType) === "table" &&
      TABLE_CAPTION.test(src.slice(bMarks[line] + tShift[line], eMarks[line])),
    { alt: ["blockquote"] },
  );
}

export class Structure {
  readonly #context: Context;
  readonly #headings: Headings;
  readonly #formulas: Formulas;
  readonly #figures: Figures;

  constructor(context: Context, headings: Headings, formulas: Formulas) {
    this.#formulas = formulas;
    this.#context = context;
    this.#headings = headings;
    this.#figures = new Figures(context);
  }

  tokens(blocks: Block[]): Token[] {
    const made: Token[][] = [];
    for (let at = 0; at < blocks.length;) {
      const [tokens, taken] = this.#step(blocks, at);
      made.push(tokens);
      at += taken;
    }
    return made.flat();
  }

  #step(blocks: Block[], at: number): Step {
    const block = blocks[at];
    if (isDiv(block)) return [this.#div(block), 1];
    const origin = this.#context.originOf(block);
    if (block.type === "chunk") return [this.#figures.chunk(block.meta as ChunkMeta, origin), 1];
    if (block.type === "heading_open") return [this.#headings.add(blocks.slice(at, at + 3) as Token[]), 3];
    if (block.type === "blockquote_open") return this.#alert(blocks, at, origin) ?? [[block], 1];
    if (block.type === "fence") return [this.#fence(block, origin), 1];
    return this.#table(blocks, at) ?? this.#image(blocks, at) ?? [[block], 1];
  }

  #div({ attributes, open, children }: Div): Token[] {
    const context = this.#context;
    const origin = context.originOf(open);
    for (const key of unknownConditions(attributes))
      context.warn(`The condition ${key} is not supported.`, origin, "Use when-format or unless-format.");
    if (isHidden(attributes, context.settings.format)) {
      for (const child of children) if (child.type === "inline") this.#formulas.define(child as Token);
      return [];
    }
    const generated = open.meta as ChunkOptions | undefined;
    if (generated) {
      const caption = context.inline(generated.caption!, origin, true);
      return this.#figures.wrap({ label: generated.label, caption, origin }, () => this.tokens(children));
    }
    if (!attributes.classes.some((name) => name.startsWith("content-"))) context.needsHtml("::: blocks", origin);
    const { id, classes, values } = attributes;
    const callout = classes.map((name) => CALLOUT.exec(name)).find(Boolean);
    if (callout) return this.#callout(callout[1] ?? "note", attributes, children, origin);
    const special = classes.find((name) => /^(panel-|callout-|incremental$|notes$)/.test(name));
    if (special) context.warn(`.${special} is not supported, so this block's content is shown plainly.`, origin);

    const columns = Number(values.get("layout-ncol"));
    const laidOut = (blocks: Block[]): Token[] =>
      columns > 1 ? grid(columns, this.tokens(blocks)) : this.tokens(blocks);
    const kind = kindOf(id);
    if (kind === "fig" || kind === "tbl" || kind === "lst") {
      const last = paragraphAt(children, children.length - 3);
      const caption = last && children.length > 3 && !LONE_IMAGE.test(last.content) ? last : undefined;
      return this.#figures.wrap({ label: id, caption, origin }, () =>
        laidOut(caption ? children.slice(0, -3) : children),
      );
    }
    if (kind && kind !== "sec" && kind !== "eq") return this.#theorem(kind, attributes, children, origin);
    const tag = openTag("div", { ...attributes, id: context.labels.claim(id, origin.place) });
    return [raw(`${tag}\n`), ...laidOut(children), raw("</div>\n")];
  }

  /** A block's title: its first heading, or else an attribute. */
  #title(children: Block[], written: string | undefined, origin: Origin): [title: Token | undefined, rest: Block[]] {
    if (children[0]?.type === "heading_open") return [children[1] as Token, children.slice(3)];
    return [written ? this.#context.inline(written, origin) : undefined, children];
  }

  #callout(kind: string, { id, values }: Attributes, children: Block[], origin: Origin): Token[] {
    const [title = raw(kind[0].toUpperCase() + kind.slice(1)), rest] = this.#title(
      children,
      values.get("title"),
      origin,
    );
    const collapse = values.get("collapse");
    const [box, line] = collapse === undefined ? ["div", "p"] : ["details", "summary"];
    const tag = openTag(box, {
      id: this.#context.labels.claim(id, origin.place),
      classes: ["callout", `callout-${kind}`],
      values: new Map(),
    });
    const open = collapse === "false" ? tag.replace(/>$/, " open>") : tag;
    return [
      raw(`${open}<${line} class="callout-title">`),
      title,
      raw(`</${line}>\n`),
      ...this.tokens(rest),
      raw(`</${box}>\n`),
    ];
  }

  /** GitHub's form of a callout: a quotation that starts with `[!NOTE]`. */
  #alert(blocks: Block[], at: number, origin: Origin): Step | undefined {
    const first = paragraphAt(blocks, at + 1);
    const [mark, kind] = ALERT.exec(first?.content ?? "") ?? [];
    if (!mark) return undefined;
    first!.content = first!.content.slice(mark.length);
    const end = closeOf(blocks, at);
    const children = blocks.slice(at + (first!.content ? 1 : 4), end);
    return [this.#callout(kind.toLowerCase(), parseAttributes(), children, origin), end + 1 - at];
  }

  #theorem(kind: string, { id, values }: Attributes, children: Block[], origin: Origin): Token[] {
    const { labels } = this.#context;
    const number = labels.next(kind);
    const tag = openTag("div", { id: labels.claim(id, origin.place, number), classes: ["theorem"], values: new Map() });
    const [title, rest] = this.#title(children, values.get("name"), origin);
    const name = title ? [raw(" ("), title, raw(")")] : [];
    return [
      raw(`${tag}<b>${KINDS[kind]}&nbsp;${number}`),
      ...name,
      raw("</b>\n"),
      ...this.tokens(rest),
      raw("</div>\n"),
    ];
  }

  #fence(fence: Token, origin: Origin): Token[] {
    const [, { id, values }] = splitAttributes(fence.info);
    const text = values.get("lst-cap") ?? values.get("filename");
    if (id === undefined && text === undefined) return [fence];
    const caption = text === undefined ? undefined : this.#context.inline(text, origin, true);
    return this.#figures.wrap({ label: id, caption, origin }, () => [fence]);
  }

  /** A table, with the caption that stands before or after it. */
  #table(blocks: Block[], at: number): Step | undefined {
    const captionAt = (index: number): Token | undefined => {
      const paragraph = paragraphAt(blocks, index);
      return paragraph && TABLE_CAPTION.test(paragraph.content) ? paragraph : undefined;
    };
    const before = captionAt(at);
    const start = before ? at + 3 : at;
    if (blocks[start]?.type !== "table_open") return undefined;
    const end = closeOf(blocks, start) + 1;
    const table = blocks.slice(start, end) as Token[];
    const boxed = [raw(tableOpen(cellsOf(table))), ...table, raw("</div>\n")];
    const caption = before ?? captionAt(end);
    if (!caption) return [boxed, end - at];
    const [text, { id }] = splitAttributes(caption.content.replace(TABLE_CAPTION, ""));
    const origin = this.#context.originOf(caption);
    this.#context.needsHtml("the captions of tables", origin);
    const figure = { label: id, caption: text ? this.#context.inline(text, origin) : undefined, origin };
    return [this.#figures.wrap(figure, () => boxed), end - start + 3];
  }

  /** An image alone in its paragraph. With attributes, or in Quarto's own files, its description is a caption. */
  #image(blocks: Block[], at: number): Step | undefined {
    const paragraph = paragraphAt(blocks, at);
    const [written, text, address, braces] = LONE_IMAGE.exec(paragraph?.content ?? "") ?? [];
    if (!written || (blocks[at] as Token).hidden) return undefined;
    const origin = this.#context.originOf(paragraph!);
    const isCaptioned = text !== "" && (braces !== undefined || origin.place.file.endsWith(".qmd"));
    // The figure takes the label, and a footnote of the caption must not count twice.
    const { id } = parseAttributes(braces);
    const rest = braces?.replace(`#${id}`, ".figure") ?? "";
    const image = this.#context.inline(`![${text.replace(/\^\[[^\]]*\]|\[\^[^\]]*\]/g, "")}]${address}${rest}`, origin);
    image.meta.isPicture = true;
    const caption = isCaptioned ? this.#context.inline(text, origin) : undefined;
    return [this.#figures.wrap({ label: id, caption, origin }, () => [image]), 3];
  }
}

/** The inline token of the paragraph that opens at `index`. */
function paragraphAt(blocks: Block[], index: number): Token | undefined {
  return blocks[index]?.type === "paragraph_open" ? (blocks[index + 1] as Token) : undefined;
}

function closeOf(blocks: Block[], open: number): number {
  let [at, depth] = [open, 1];
  while (depth > 0) depth += (blocks[++at] as Token).nesting ?? 0;
  return at;
}

function cellsOf(table: Token[]): string[][] {
  const rows: string[][] = [];
  for (const { type, content } of table) {
    if (type === "tr_open") rows.push([]);
    else if (type === "inline") rows.at(-1)!.push(content);
  }
  return rows;
}
