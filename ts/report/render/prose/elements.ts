// How code, images, links and the author's own HTML are written.
import { escapeHtml } from "../escape.ts";
import { listing } from "../highlight.ts";
import { pictureOpen } from "../html.ts";
import type { Context } from "./context.ts";
import { checkLink, checkUnrun } from "./unsupported.ts";

const SVG_URL = "data:image/svg+xml;base64,";

export function elementRules(context: Context): void {
  const { renderer, options } = context.md;
  const { assets, format } = context.settings;
  const { rules } = renderer;
  rules.raw = (tokens, index) => tokens[index].content;
  rules.html_block = rules.html_inline = (tokens, index) =>
    assets?.html(tokens[index].content, context.originOf(tokens[index])) ?? "";
  rules.footnote_caption = (tokens, index) => String(tokens[index].meta.id + 1);

  rules.fence = (tokens, index) => {
    const token = tokens[index];
    const origin = context.originOf(token);
    const only = /^\{=(\w+)\}$/.exec(token.info.trim())?.[1];
    if (only === "html") return assets?.html(token.content, origin) ?? "";
    if (only && format === "html") context.warn(`This {=${only}} block is left out of the page.`, origin);
    checkUnrun(context, token, origin);
    return only
      ? ""
      : listing(token.content.trimEnd(), /\.([\w-]+)/.exec(/^\{[#.].*/.exec(token.info)?.[0] ?? "")?.[1] ?? token.info);
  };

  rules.code_inline = (tokens, index) => {
    const token = tokens[index];
    checkUnrun(context, token, context.originOf(token));
    return `<code${renderer.renderAttrs(token)}>${escapeHtml(token.content.replace(/^\{(\{\w+\b[^}]*\})\}/, "$1"))}</code>`;
  };

  rules.link_open = (tokens, index) => {
    checkLink(context, tokens[index], context.originOf(tokens[index]));
    return renderer.renderToken(tokens, index, options);
  };

  rules.image = (tokens, index, _, env) => {
    const token = tokens[index];
    const url = assets?.url(token.attrGet("src")!, context.originOf(token)) ?? "";
    token.attrSet("src", url);
    token.attrSet("alt", token.meta ?? renderer.renderInlineAsText(token.children!, options, env));
    const image = renderer.renderToken(tokens, index, options);
    if (token.info !== "picture") return image;
    const isScalable = url.startsWith(SVG_URL) && token.attrGet("style") === null;
    return `${pictureOpen(isScalable ? Buffer.from(url.slice(SVG_URL.length), "base64").toString() : "")}${image}</div>`;
  };
}
