// Renders a report's Markdown, with the parts of Pandoc's and Quarto's markup that papers use.
import { dirname } from "node:path";
import { dl } from "@mdit/plugin-dl";
import { footnote } from "@mdit/plugin-footnote";
import { sub } from "@mdit/plugin-sub";
import { sup } from "@mdit/plugin-sup";
import { tasklist } from "@mdit/plugin-tasklist";
import MarkdownIt from "markdown-it";
import type Token from "markdown-it/lib/token.mjs";
import type { Document } from "../../document.ts";
import { escapeHtml } from "../escape.ts";
import { displayHtml } from "../html.ts";
import { documentBlocks, parseBlocks, partLines } from "./blocks.ts";
import { Context, type Origin, type Settings, raw } from "./context.ts";
import { type Block, divMarks, isDiv, isHidden, nestDivs } from "./divs.ts";
import { elementRules } from "./elements.ts";
import { Formulas } from "./formulas.ts";
import { Headings } from "./headings.ts";
import { inlineRules } from "./inline.ts";
import { Structure, captionEndsTable } from "./structure.ts";
import { checkFootnotes, checkParagraph, leftOverRule } from "./unsupported.ts";

/** The parts of a page. `title` is text; the others are HTML. */
export interface Prose {
  title?: string;
  head: string;
  body: string;
}

export function renderProse(document: Document, settings: Settings): Prose {
  const { front, placeholders, assets } = settings;
  const context = new Context(newParser(), settings);
  const { md } = context;
  const [formulas, headings] = [new Formulas(context), new Headings(context)];
  for (const addRules of [partLines, captionEndsTable, inlineRules, leftOverRule, elementRules]) addRules(context);
  if (document.name.endsWith(".qmd")) md.use(typography);
  const originOf = (key: string): Origin => ({ folder: dirname(document.path), place: front.placeOf(key) });
  const [env, contents] = [{}, raw("")];
  const title = front.title === undefined ? undefined : context.inline(front.title, originOf("title"), true);

  md.core.ruler.at("block", (state) => {
    const blocks = nestDivs(documentBlocks(context, document, env), (mark) =>
      context.warn(
        mark.info ? "This block is never closed with :::." : "This ::: closes no block.",
        context.originOf(mark),
      ),
    );
    state.tokens = [
      ...header(context, title, originOf, env),
      contents,
      ...new Structure(context, headings, formulas).tokens(blocks),
    ];
  });
  md.core.ruler.at("inline", ({ tokens }) => {
    for (const token of tokens) if (token.type === "inline") parseInline(context, token, env);
    checkFootnotes(context, tokens);
    headings.number();
    claimOtherIds(context, tokens);
    headings.name();
  });
  const tokens = md.parse("", env);
  if (front.toc) contents.content = headings.contents(front.toc);

  const body = placeholders.fill(md.renderer.render(tokens, md.options, env), (part, display) =>
    part.kind === "span" ? `<code>${escapeHtml(part.code)}</code>` : display ? displayHtml(display, "") : "",
  );
  const sheets = front.css.map((url) => `${assets?.styleSheet(url, originOf("css"))}\n`);
  return { title: title ? headings.textOf(title) : headings.first(), head: formulas.style() + sheets.join(""), body };
}

/** Markdown output without its hidden blocks, and without the marks of those that are only conditions. */
export function withoutHidden(markdown: string): string {
  if (!markdown.includes(":::")) return markdown;
  const lines: (string | undefined)[] = markdown.split("\n");
  const drop = (blocks: Block[]): void => {
    for (const { attributes, open, close, children } of blocks.filter(isDiv)) {
      const [first, last] = [open.map![0], close?.map![0] ?? lines.length];
      if (isHidden(attributes, "markdown")) lines.fill(undefined, first, last + 1);
      else drop(children);
      if (attributes.classes.some((name) => name.startsWith("content-"))) lines[first] = lines[last] = "";
    }
  };
  drop(nestDivs(newParser().parse(markdown, {}), () => {}));
  return lines.filter((line) => line !== undefined).join("\n");
}

function newParser(): MarkdownIt {
  const md = new MarkdownIt({ html: true })
    .use(footnote)
    .use(dl)
    .use(sub)
    .use(sup)
    .use(tasklist, { label: false })
    .use(divMarks);
  // The author may write any HTML, so no address is refused; one of SVG data would otherwise be.
  md.validateLink = () => true;
  return md;
}

/** Pandoc's curly quotes, dashes and ellipses. markdown-it's own rule would also turn (c) into ©. */
function typography(md: MarkdownIt): void {
  const marks: Record<string, string> = { "---": "—", "--": "–", "...": "…" };
  md.set({ typographer: true });
  md.core.ruler.at("replacements", ({ tokens }) => {
    for (const { children } of tokens) {
      for (const [index, child] of (children ?? []).entries()) {
        const isProse = child.type === "text" && children![index - 1]?.info !== "auto";
        if (isProse) child.content = child.content.replace(/---?|\.\.\./g, (written) => marks[written]);
      }
    }
  });
}

function header(context: Context, title: Token | undefined, originOf: (key: string) => Origin, env: object): Token[] {
  const { subtitle, author, date, abstract, keywords } = context.settings.front;
  const line = (key: string, name: string, text?: string): Token[] =>
    text ? [raw(`<p class="${name}">`), context.inline(text, originOf(key), true), raw("</p>")] : [];
  const summary = parseBlocks(context, abstract ?? "", env, () => ({ ...originOf("abstract"), isGenerated: true }));
  const tokens = [
    ...(title ? [raw("<h1>"), title, raw("</h1>")] : []),
    ...line("subtitle", "subtitle", subtitle),
    ...line("author", "byline", [author, date].filter(Boolean).join(" · ")),
    ...(abstract ? [raw('<div class="abstract">'), ...summary, raw("</div>")] : []),
    ...line("keywords", "byline", keywords && `Keywords: ${keywords}`),
  ];
  return tokens.length > 0 ? [raw("<header>"), ...tokens, raw("</header>\n")] : [];
}

function parseInline(context: Context, token: Token, env: object): void {
  const { md } = context;
  const { isPlain, isPicture } = (token.meta ?? {}) as { isPlain?: boolean; isPicture?: boolean };
  context.current = context.originOf(token);
  checkParagraph(context, token);
  md.set({ html: !isPlain });
  md.inline.parse(token.content, md, env, token.children!);
  md.set({ html: true });
  if (isPicture) token.children![0].info = "picture";
  let breaks = "";
  for (const child of token.children!) {
    if (context.originOf(child) === context.current)
      context.place(child, context.at({ src: breaks, pos: breaks.length }));
    if (child.type.endsWith("break")) breaks += "\n";
  }
}

/** Takes the ids in the author's HTML, and the labels of chunks, so that no heading is given one of them. */
function claimOtherIds({ labels }: Context, tokens: Token[]): void {
  for (const token of tokens.flatMap((block) => block.children ?? [block])) {
    if (token.type === "anchor") {
      Object.assign(token, { type: "raw", content: `<a id="${escapeHtml(labels.unique(token.content))}"></a>` });
    } else if (token.type.startsWith("html_") || token.info === "{=html}") {
      for (const [, id] of token.content.matchAll(/\s(?:id|name)=["']?([^\s"'>]+)/g))
        if (!labels.has(id)) labels.unique(id);
    }
  }
}
