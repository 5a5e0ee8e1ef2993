import { escapeHtml } from "./escape.ts";
import type { FrontMatter } from "./front-matter.ts";
import { STYLE } from "./style.ts";

interface Heading {
  level: number;
  id: string;
  /** Escaped, without tags. */
  text: string;
}

// A result is on one line, and is matched only to be passed over: a plot's title is no section.
const HEADING = /<figure class="result">.*|<h([1-6])>(.*?)<\/h\1>/g;

/** A whole page around `content`. Without a title it is named after its first heading, or else `name`. */
export function page(content: string, front: FrontMatter, name: string): string {
  const { html, headings } = withAnchors(content);
  const title = front.title ? escapeHtml(front.title) : (headings[0]?.text ?? escapeHtml(name));
  return `<!doctype html>
<html lang="${escapeHtml(front.lang ?? "en")}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
${header(front)}${front.toc ? contents(headings) : ""}${html}</main>
</body>
</html>
`;
}

function header({ title, subtitle, author, date }: FrontMatter): string {
  const byline = [author, date].filter(Boolean).join(" · ");
  const lines = [
    title && `<h1>${escapeHtml(title)}</h1>`,
    subtitle && `<p class="subtitle">${escapeHtml(subtitle)}</p>`,
    byline && `<p class="byline">${escapeHtml(byline)}</p>`,
  ].join("");
  return lines && `<header>${lines}</header>\n`;
}

function contents(headings: Heading[]): string {
  const top = Math.min(...headings.map(({ level }) => level));
  const item = ({ level, id, text }: Heading): string =>
    level > top + 1 ? "" : `<li${level > top ? ' class="minor"' : ""}><a href="#${id}">${text}</a></li>`;
  return `<nav aria-label="Contents"><ul>${headings.map(item).join("")}</ul></nav>\n`;
}

function withAnchors(content: string): { html: string; headings: Heading[] } {
  const headings: Heading[] = [];
  const html = content.replace(HEADING, (match, level: string | undefined, inner: string) => {
    if (!level) return match;
    const text = inner.replace(/<[^>]*>/g, "");
    const slug =
      text
        .toLowerCase()
        .replace(/&\w+;|[^\p{L}\p{N}\s_-]/gu, "")
        .trim()
        .replace(/\s+/g, "-") || "section";
    let id = slug;
    for (let count = 1; headings.some((heading) => heading.id === id); count++) id = `${slug}-${count}`;
    headings.push({ level: Number(level), id, text });
    return `<h${level} id="${id}">${inner}</h${level}>`;
  });
  return { html, headings };
}
