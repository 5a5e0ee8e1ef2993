import { dirname } from "node:path";
import { applyEdits, replace } from "../../outline/edits.ts";
import { fenced, pathFrom } from "../../outline/text.ts";
import type { Document, Live, Part } from "../document.ts";
import { imageFile, mapImages } from "../images.ts";
import { type Display, svgImage } from "./display.ts";
import { escapeBlockStart, escapeHtml, escapeMarkdown } from "./escape.ts";
import { displayHtml } from "./html.ts";
import type { ChunkResult, Results } from "./results.ts";
import type { Table } from "./table.ts";

/** Stands before each inline value until its line is whole. A source has no such character. */
const VALUE = "\0";
/** A line's marks of quotations, lists and footnotes, and its text if that may begin with an inline value. */
const LINE_WITH_VALUE = new RegExp(
  String.raw`^((?:[ \t>]|(?:[-+*]|\d+[.)]|\[\^[^\]]+\]:)[ \t])*)(\d*${VALUE}.*)`,
  "gm",
);

/** A document's content, after its front matter, as Markdown for a file in `folder`. Prose stays as it is written. */
export function toMarkdown(document: Document, results: Results, folder: string): string {
  const { text, parts, frontMatter } = document;
  const edits = parts.flatMap((part) => {
    const written = partMarkdown(part, document, results, folder)?.replaceAll(VALUE, "\uFFFD");
    if (written === undefined) return [];
    if (part.kind === "inline" && !part.inHtml) return [replace(part, VALUE + written)];
    // Inside a list or a quotation, each new line needs the indent or the marks of the first.
    const margin = text.slice(text.lastIndexOf("\n", part.start) + 1, part.start).replace(/[^>\t]/g, " ");
    return [replace(part, part.kind === "html" ? written : written.replaceAll("\n", `\n${margin}`))];
  });
  return applyEdits(text, edits, { start: frontMatter.length, end: text.length })
    .replace(
      LINE_WITH_VALUE,
      (_, margin: string, line: string) => margin + escapeBlockStart(line.replaceAll(VALUE, "")),
    )
    .replaceAll(VALUE, "");
}

function partMarkdown(part: Part, { path, text }: Document, results: Results, folder: string): string | undefined {
  const written = text.slice(part.start, part.end);
  const relink = (url: string): string => {
    const file = dirname(path) === folder ? undefined : imageFile(url, dirname(path));
    return file ? pathFrom(folder, file).split("/").map(encodeURIComponent).join("/") : url;
  };
  switch (part.kind) {
    case "chunk":
      return chunkMarkdown(part, results.ofChunk(part));
    case "inline": {
      const display = results.ofInline(part)!;
      if (part.inHtml) return withinHtml(displayHtml(display, ""));
      return display.kind === "text" ? escapeMarkdown(display.text) : displayMarkdown(display, "");
    }
    case "listing":
      return written.includes(`{${part.info}}`) ? fenced(part.info, part.code) : undefined;
    case "span":
      return written.includes(part.code) ? undefined : written.replace(/\{(\{\w+\})\}/, "$1");
    case "image": {
      const title = part.title && ` "${escapeMarkdown(part.title).replaceAll('"', '\\"')}"`;
      return relink(part.url) === part.url
        ? undefined
        : `![${escapeMarkdown(part.alt)}](<${relink(part.url)}>${title})`;
    }
    case "html":
      return mapImages(written, (url) => escapeHtml(relink(url)));
    case "include":
      return `${toMarkdown(part.document, results, folder).trim()}\n`;
  }
}

// A blank line would end the block, and what follows would be read as Markdown.
function withinHtml(html: string): string {
  return html.trim() === "" ? `${html && " "}<!---->` : html.replace(/\s*[\r\n]\s*/g, " ");
}

// A table or a picture needs blank lines around it, which a fence did not.
function chunkMarkdown({ language }: Live, { code, displays, options }: ChunkResult): string {
  const { caption, subcaptions = [], alt = caption ?? "" } = options;
  // A caption is Markdown, in which HTML is text.
  const prose = (text: string = ""): string => escapeBlockStart(text.replace(/\s*\n\s*/g, " ").replaceAll("<", "\\<"));
  const blocks = [
    code && fenced(language, code),
    ...displays.flatMap((display, index) => [
      displayMarkdown(display, alt),
      prose(subcaptions[index]),
      display.kind === "table" && display.note,
    ]),
    displays.length > 0 && prose(caption),
  ];
  const text = blocks.filter(Boolean).join("\n\n");
  return text.replace(/^(?=[^`])/, "\n").replace(/(?<=[^`])$/, "\n");
}

function displayMarkdown(display: Display, alt: string): string {
  switch (display.kind) {
    case "text":
    case "error":
      return fenced("text", display.text);
    case "markdown":
      return display.text.trim();
    case "image":
      return `![${escapeMarkdown(alt)}](${display.url})`;
    case "drawing":
      return display.markup.startsWith("<svg")
        ? displayMarkdown(svgImage(display.markup), alt)
        : `<div>${display.markup}</div>`;
    case "table":
      return tableMarkdown(display);
  }
}

function tableMarkdown({ columns, cells }: Table): string {
  const row = (texts: string[]): string => `| ${texts.join(" | ")} |`;
  const head = columns.map(({ name }) => escapeMarkdown(name));
  const rule = columns.map(({ holds }) => (holds === "number" ? "---:" : "---"));
  const cell = (text: string, index: number): string =>
    columns[index].holds === "drawing"
      ? text.replace(/[|*_`[\]\\~$]/g, (mark) => `&#${mark.charCodeAt(0)};`)
      : escapeMarkdown(text);
  return [head, rule, ...cells.map((texts) => texts.map(cell))].map(row).join("\n");
}
