import { readFileSync } from "node:fs";
import { dirname, extname } from "node:path";
import type { Document, Live, Part } from "../document.ts";
import { imageFile, mapImages } from "../images.ts";
import type { Display } from "./display.ts";
import { escapeHtml } from "./escape.ts";
import { listing } from "./highlight.ts";
import type { Result, Results } from "./results.ts";
import type { Table } from "./table.ts";

const LONG_TABLE = 30;
const IMAGE_TYPES: Record<string, string> = { svg: "svg+xml", jpg: "jpeg", ico: "x-icon" };

/** A document's content as HTML. */
export function toHtml(document: Document, results: Results): string {
  const fill = (part: Part): string => partHtml(part, dirname(document.path), results);
  return document.html
    .split("\0")
    .map((html, index) => (index === 0 ? html : fill(document.parts[index - 1]) + html))
    .join("");
}

function partHtml(part: Part, folder: string, results: Results): string {
  switch (part.kind) {
    case "chunk":
      return chunkHtml(part, results(part));
    case "inline":
      return displayHtml(results(part).display!, "");
    case "listing":
      return listing(part.code.trimEnd(), part.info);
    case "span":
      return `<code>${escapeHtml(part.code)}</code>`;
    case "image": {
      const title = part.title && ` title="${escapeHtml(part.title)}"`;
      return `<img src="${embed(part.url, folder)}" alt="${escapeHtml(part.alt)}"${title}>`;
    }
    case "html":
      return mapImages(part.html, (url) => embed(url, folder));
    case "include":
      return toHtml(part.document, results);
  }
}

function chunkHtml({ language, options }: Live, { code, display }: Result): string {
  const anchor = options.label ? `<a id="${escapeHtml(options.label)}"></a>` : "";
  const source = code ? listing(code, language) : "";
  if (!display) return anchor + source;
  const content = displayHtml(display, options.caption ?? "");
  const body = display.kind === "text" ? `<pre class="output"><samp>${content}</samp></pre>` : content;
  const notes = [options.caption, display.kind === "table" && tableNote(display)].filter(Boolean).join(" ");
  const caption = notes && `<figcaption>${escapeHtml(notes)}</figcaption>`;
  return `${anchor}${source}<figure class="result">${body}${caption}</figure>\n`;
}

/** A value as HTML, with no frame around it. */
export function displayHtml(display: Display, alt: string): string {
  switch (display.kind) {
    case "text":
      return escapeHtml(display.text);
    case "image":
      return `<img src="${display.url}" alt="${escapeHtml(alt)}">`;
    case "drawing":
      return display.markup;
    case "table":
      return tableHtml(display);
  }
}

// A long table scrolls, and not every browser shows that it can.
function tableNote({ cells, note }: Table): string | undefined {
  return note ?? (cells.length > LONG_TABLE ? `${cells.length.toLocaleString("en-US")} rows.` : undefined);
}

function tableHtml({ columns, cells }: Table): string {
  const row = (tag: string, texts: string[]): string => {
    const open = (index: number): string => (columns[index].numeric ? `<${tag} class="number">` : `<${tag}>`);
    return `<tr>${texts.map((text, index) => `${open(index)}${escapeHtml(text)}</${tag}>`).join("")}</tr>\n`;
  };
  const names = columns.map(({ name }) => name);
  const body = cells.map((texts) => row("td", texts)).join("");
  const classes = cells.length > LONG_TABLE ? "rows long" : "rows";
  return `<div class="${classes}" tabindex="0"><table><thead>${row("th", names)}</thead><tbody>\n${body}</tbody></table></div>`;
}

function embed(url: string, folder: string): string {
  const file = imageFile(url, folder);
  if (!file) return escapeHtml(url);
  const extension = extname(file).slice(1).toLowerCase();
  return `data:image/${escapeHtml(IMAGE_TYPES[extension] ?? extension)};base64,${readFileSync(file, "base64")}`;
}
