import { type Document as Yaml, parseDocument, visit } from "yaml";
import { placeAt } from "../../outline/text.ts";
import type { Place } from "../../protocol/errors.ts";
import type { Document } from "../document.ts";
import { type Warn, reportError } from "../problem.ts";
import { type ChunkOptions, DEFAULT_OPTIONS, readOption } from "./chunk-options.ts";
import type { Placeholders } from "./placeholders.ts";

/** The settings at the top of a report. Texts are Markdown, with placeholders for inline code. */
export interface FrontMatter {
  title?: string;
  subtitle?: string;
  author?: string;
  date?: string;
  abstract?: string;
  keywords?: string;
  lang?: string;
  /** With a table of contents, its title and the deepest level of heading in it. */
  toc?: { title?: string; depth?: number };
  numberSections: boolean;
  css: string[];
  /** What a chunk has unless it says otherwise. */
  chunks: ChunkOptions;
  placeOf(key: string): Place;
}

type Fields = Record<string, unknown>;

const FOR_CHUNKS = ["eval", "echo", "error", "include", "code-fold", "code-summary", "rows", "digits"];
// Keys with which Quarto would add to the page.
const UNSUPPORTED =
  /^(bibliography|references|csl|filters|include-.+|header-includes|listing|crossref|lof|lot|thanks)$/;

/** Reads a document's front matter. */
export function readFrontMatter(document: Document, placeholders: Placeholders, warn?: Warn): FrontMatter {
  const { frontMatter, name } = document;
  const top: Fields = Object(parse(document, placeholders).toJS());
  const fields: Fields = { ...top, ...Object(Object(top.format).html) };
  const placeOf = (key: string): Place =>
    placeAt(name, frontMatter, Math.max(0, frontMatter.search(new RegExp(`(?<=^\\s*|[{,]\\s*)${key}\\s*:`, "m"))));
  for (const key of Object.keys(fields).filter((it) => UNSUPPORTED.test(it) && /^[\w-]+$/.test(it))) {
    warn?.(`The front matter's ${key} is not supported, and has no effect.`, placeOf(key));
  }
  if (fields.params) warn?.("The front matter's params has no effect.", placeOf("params"), "Give params to report().");

  // R Markdown names a format with `output`, so only these values of it are a chunk's.
  const execute: Fields = { ...fields, ...Object(fields.execute) };
  const keys = [...FOR_CHUNKS, ...(/^(true|false|asis)$/i.test(String(execute.output)) ? ["output"] : [])];
  const settings = keys.filter((key) => key in execute).map((key) => readOption(key, execute[key], placeOf(key)));
  const toc = { title: text(fields["toc-title"]), depth: Number(fields["toc-depth"]) || undefined };
  return {
    title: text(fields.title),
    subtitle: text(fields.subtitle),
    author: text(fields.author ?? fields.authors),
    date: dateOf(text(fields.date)),
    abstract: text(fields.abstract ?? fields.description),
    keywords: text(fields.keywords),
    lang: text(fields.lang),
    toc: isTrue(fields.toc ?? fields["table-of-contents"]) ? toc : undefined,
    numberSections: isTrue(fields["number-sections"]),
    css: [fields.css ?? []].flat().map(String),
    chunks: Object.assign({ ...DEFAULT_OPTIONS }, ...settings),
    placeOf,
  };
}

/** The front matter for Markdown output: as it is written, but for the values of its inline code. */
export function frontMatterText(document: Document, placeholders: Placeholders): string {
  if (!document.parts.some((part) => part.kind === "inline" && part.inFrontMatter)) return document.frontMatter;
  const yaml = parse(document, placeholders);
  visit(yaml, {
    Scalar(_, node) {
      const value = placeholders.asText(String(node.value));
      if (value !== node.value) Object.assign(node, { value, type: "QUOTE_DOUBLE" });
    },
  });
  return `${yaml.toString({ lineWidth: 0 })}---\n`;
}

function parse(document: Document, placeholders: Placeholders): Yaml {
  const { text: source } = placeholders.insert(document, { start: 0, end: document.frontMatter.length });
  // The failsafe schema keeps `title: 1.10` as it is written.
  const yaml = parseDocument(source.replace(/\n[-.]{3}\s*$/, ""), { schema: "failsafe", prettyErrors: false });
  const [error] = yaml.errors;
  if (!error) return yaml;
  const hint = "Put quotes around a value that has a colon in it.";
  throw reportError(
    `The front matter is not YAML: ${error.message}`,
    placeAt(document.name, source, error.pos[0]),
    hint,
  );
}

function isTrue(value: unknown): boolean {
  return /^(true|yes)$/i.test(String(value));
}

function dateOf(written: string | undefined): string | undefined {
  // Swedish writes the local date as ISO 8601 does.
  return /^(today|now|last-modified)$/.test(written ?? "") ? new Date().toLocaleDateString("sv") : written;
}

// Authors may be a list. Each may be a mapping with a name, which may be in parts, and affiliations.
function text(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.map(text).filter(Boolean).join(", ");
  if (typeof value !== "object" || value === null) return value ? String(value) : undefined;
  const { name, literal, given, family, affiliation, affiliations } = value as Fields;
  const [who, where] = [
    text(name ?? literal) ?? [given, family].filter(Boolean).join(" "),
    text(affiliation ?? affiliations),
  ];
  return where ? `${who} (${where})` : who;
}
