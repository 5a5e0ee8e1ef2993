import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { native } from "../native/addon.ts";
import type { Place } from "../protocol/errors.ts";
import type { Range } from "../outline/outline.ts";
import { pathFrom, placeAt, readText } from "../outline/text.ts";
import { splitHtml } from "./html-block.ts";
import { imageFile, imagesInHtml } from "./images.ts";
import { type ChunkOptions, chunkOptions } from "./options.ts";
import { reportError } from "./problem.ts";

type Hole = Range &
  (
    | { kind: "fence"; info: string; code: string }
    | { kind: "span"; code: string; inHtml?: boolean }
    | { kind: "image"; url: string; title: string; alt: string }
    | { kind: "html"; html: string }
    | { kind: "include"; path: string }
  );

/** Code that can run: a fenced chunk or an inline expression. `place` is where the code starts. */
export interface Live extends Range {
  kind: "chunk" | "inline";
  language: string;
  code: string;
  options: ChunkOptions;
  place: Place;
  /** The folder of the file that holds it. */
  folder: string;
  /** It stands in a block of raw HTML. */
  inHtml?: boolean;
}

/** What fills a hole of a document. A `listing` and a `span` are code that is only shown. */
export type Part =
  | Live
  | Extract<Hole, { kind: "image" | "html" | "span" }>
  | (Range & { kind: "listing"; info: string; code: string })
  | (Range & { kind: "include"; document: Document; place: Place });

/** A Markdown file, parsed. */
export interface Document {
  path: string;
  /** The path from the project root. */
  name: string;
  text: string;
  /** The start of `text` that is front matter, with its rules. */
  frontMatter: string;
  /** Has a NUL character for each part. */
  html: string;
  parts: Part[];
}

const FRONT_MATTER = /^---[ \t]*\n(?:(?!\s*\n)[^]*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const CHUNK = /^\{(ts|js|typescript|javascript)(?:[\s,](.*))?\}$/;
const INLINE = /^\{(ts|js)\}\s+/;
// Doubled braces show a chunk or inline code as it is written.
const QUOTED = /^\{(\{(?:ts|js|typescript|javascript)\b[^}]*\})\}/;

/** Reads a report and what it includes. An included file that is missing counts as empty: a target may yet write it. */
export function readDocument(path: string, root: string, parents: readonly string[] = []): Document {
  const name = pathFrom(root, path);
  const text = parents.length > 0 && !existsSync(path) ? "" : readSource(path, name);
  const frontMatter = FRONT_MATTER.exec(text)?.[0] ?? "";
  const body = frontMatter.replace(/[^\n]/g, " ") + text.slice(frontMatter.length);
  const { html, holes } = outline(body);
  const document: Document = { path, name, text, frontMatter, html, parts: [] };
  document.parts = holes.map((hole) => {
    if (hole.kind === "include") return include(hole, document, root, [...parents, path]);
    return hole.kind === "fence" ? fence(hole, document) : hole.kind === "span" ? span(hole, document) : hole;
  });
  return document;
}

/** The code that runs, in order, through includes. */
export function liveParts(parts: readonly Part[]): Live[] {
  return parts.flatMap((part) => {
    if (part.kind === "include") return liveParts(part.document.parts);
    return (part.kind === "chunk" || part.kind === "inline") && part.options.eval !== false ? [part] : [];
  });
}

/** A document's includes and local images by absolute path, with a place where each is named. */
export function filesOf({ path, name, text, parts }: Document): [file: string, place: Place][] {
  return parts.flatMap((part): [string, Place][] => {
    if (part.kind === "include") return [[part.document.path, part.place], ...filesOf(part.document)];
    const urls = part.kind === "image" ? [part.url] : part.kind === "html" ? imagesInHtml(part.html) : [];
    const files = urls.flatMap((url) => imageFile(url, dirname(path)) ?? []);
    return files.map((file) => [file, placeAt(name, text, part.start)]);
  });
}

function outline(body: string): { html: string; holes: Hole[] } {
  const { html, holes } = JSON.parse(native.outlineMarkdown(body)) as { html: string; holes: Hole[] };
  const split = holes.map((hole): Hole[] => (hole.kind === "html" ? splitHtml(hole, body) : [hole]));
  let at = 0;
  return { html: html.replaceAll("\0", () => "\0".repeat(split[at++].length)), holes: split.flat() };
}

function readSource(path: string, name: string): string {
  try {
    return readText(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem =
      code === "ENOENT" ? "does not exist" : code === "EISDIR" ? "is a folder" : `cannot be read (${code})`;
    throw reportError(
      `The report source ${name} ${problem}`,
      undefined,
      "A report's paths start at the plan's folder.",
    );
  }
}

function fence({ start, end, info, code }: Extract<Hole, { kind: "fence" }>, document: Document): Part {
  const [, language, braces = ""] = CHUNK.exec(info) ?? [];
  if (!language) return { kind: "listing", start, end, info: info.replace(QUOTED, "$1"), code };
  const opening = placeAt(document.name, document.text, start);
  const place = { file: document.name, line: opening.line + 1, column: 1 };
  const options = chunkOptions(braces, code, opening);
  return { kind: "chunk", start, end, language, code, options, place, folder: dirname(document.path) };
}

function span(hole: Extract<Hole, { kind: "span" }>, { name, text, path }: Document): Part {
  const [marker, language] = INLINE.exec(hole.code) ?? [];
  if (!marker) return { ...hole, code: hole.code.replace(QUOTED, "$1") };
  const place = placeAt(name, text, text.indexOf("{", hole.start) + marker.length);
  return {
    ...hole,
    kind: "inline",
    language,
    code: hole.code.slice(marker.length),
    options: {},
    place,
    folder: dirname(path),
  };
}

function include(hole: Extract<Hole, { kind: "include" }>, parent: Document, root: string, chain: string[]): Part {
  const path = resolve(dirname(parent.path), hole.path);
  const place = placeAt(parent.name, parent.text, hole.start);
  if (chain.includes(path)) {
    const names = [...chain.slice(chain.indexOf(path)), path].map((file) => pathFrom(root, file));
    throw reportError(`A report includes itself: ${names.join(" → ")}`, place);
  }
  return { kind: "include", start: hole.start, end: hole.end, place, document: readDocument(path, root, chain) };
}
