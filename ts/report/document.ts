import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { native } from "../native/addon.ts";
import { type Place, RmakeError } from "../protocol/errors.ts";
import type { Range } from "../outline/outline.ts";
import { pathFrom, placeAt, readText } from "../outline/text.ts";
import { splitHtml } from "./html-block.ts";
import { imageFile, imagesInHtml } from "./images.ts";
import { type RunOptions, defaultRunOptions, runOptions } from "./options.ts";
import { reportError } from "./problem.ts";

/** What the Markdown outline lists. */
type Found = Range &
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
  /** The options that are written in a fence's braces. */
  braces: string;
  options: RunOptions;
  place: Place;
  /** The folder of the file that holds it. */
  folder: string;
  /** It stands in a block of raw HTML. */
  inHtml?: boolean;
  /** It stands in the front matter, and so runs after all other code. */
  inFrontMatter?: boolean;
}

/** A stretch of a document that is not plain prose. A `listing` and a `span` are code that is only shown. */
export type Part =
  | Live
  | Extract<Found, { kind: "image" | "html" | "span" }>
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
  parts: Part[];
}

const FRONT_MATTER = /^---[ \t]*\n(?:(?!\s*\n)[^]*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const CHUNK = /^\{(ts|js|typescript|javascript)(?:[\s,](.*))?\}$/;
const INLINE = /^\{(ts|js)\}\s+/;
// Doubled braces show a chunk or inline code as it is written.
const QUOTED = /^\{(\{(?:ts|js|typescript|javascript)\b[^}]*\})\}/;

/** Reads a report and what it includes. An included file that is missing counts as empty: a target may yet write it. */
export function readDocument(
  path: string,
  root: string,
  parents: readonly string[] = [],
  inherited?: RunOptions,
): Document {
  const name = pathFrom(root, path);
  const text = parents.length > 0 && !existsSync(path) ? "" : readSource(path, name);
  const frontMatter = FRONT_MATTER.exec(text)?.[0] ?? "";
  const body = frontMatter.replace(/[^\n]/g, " ") + text.slice(frontMatter.length);
  const defaults = inherited ?? defaultRunOptions(frontMatter);
  const document: Document = { path, name, text, frontMatter, parts: [] };
  const parts = outline(body).map((it): Part => {
    if (it.kind === "include") return include(it, document, root, [...parents, path], defaults);
    return it.kind === "fence" ? fence(it, document, defaults) : it.kind === "span" ? span(it, document) : it;
  });
  document.parts = [...(inherited ? [] : frontMatterCode(document)), ...parts];
  return document;
}

/** The code that runs, in order, through includes. */
export function liveParts(parts: readonly Part[]): Live[] {
  return parts.flatMap((part) => {
    if (part.kind === "include") return liveParts(part.document.parts);
    return (part.kind === "chunk" || part.kind === "inline") && part.options.eval ? [part] : [];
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

function outline(body: string): Found[] {
  const found = JSON.parse(native.outlineMarkdown(body)) as Found[];
  return found.flatMap((it): Found[] => (it.kind === "html" ? splitHtml(it, body) : [it]));
}

function frontMatterCode(document: Document): Part[] {
  return [...document.frontMatter.matchAll(/(?<!`)`(\{(?:ts|js)\}\s[^`\n]+)`/g)].map(
    ({ 0: written, 1: code, index }) => ({
      ...span({ kind: "span", start: index, end: index + written.length, code }, document),
      inFrontMatter: true,
    }),
  );
}

function readSource(path: string, name: string): string {
  try {
    return readText(path, name);
  } catch (error) {
    if (error instanceof RmakeError) throw error;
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

function fence(
  { start, end, info, code }: Extract<Found, { kind: "fence" }>,
  document: Document,
  defaults: RunOptions,
): Part {
  const [, language, braces = ""] = CHUNK.exec(info) ?? [];
  if (!language) return { kind: "listing", start, end, info: info.replace(QUOTED, "$1"), code };
  const opening = placeAt(document.name, document.text, start);
  const place = { file: document.name, line: opening.line + 1, column: 1 };
  const options = runOptions(braces, code, defaults);
  return { kind: "chunk", start, end, language, code, braces, options, place, folder: dirname(document.path) };
}

function span(it: Extract<Found, { kind: "span" }>, { name, text, path }: Document): Part {
  const [marker, language] = INLINE.exec(it.code) ?? [];
  if (!marker) return { ...it, code: it.code.replace(QUOTED, "$1") };
  const place = placeAt(name, text, text.indexOf("{", it.start) + marker.length);
  return {
    ...it,
    kind: "inline",
    language,
    code: it.code.slice(marker.length),
    braces: "",
    options: { eval: true, error: false, asis: false },
    place,
    folder: dirname(path),
  };
}

function include(
  it: Extract<Found, { kind: "include" }>,
  parent: Document,
  root: string,
  chain: string[],
  defaults: RunOptions,
): Part {
  const path = resolve(dirname(parent.path), it.path);
  const place = placeAt(parent.name, parent.text, it.start);
  if (chain.includes(path)) {
    const names = [...chain.slice(chain.indexOf(path)), path].map((file) => pathFrom(root, file));
    throw reportError(`A report includes itself: ${names.join(" → ")}`, place);
  }
  return { kind: "include", start: it.start, end: it.end, place, document: readDocument(path, root, chain, defaults) };
}
