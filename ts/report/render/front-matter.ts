import { parseDocument } from "yaml";
import { placeAt } from "../../outline/text.ts";
import type { Document } from "../document.ts";
import { reportError } from "../problem.ts";

/** The settings at the top of a report. */
export interface FrontMatter {
  title?: string;
  subtitle?: string;
  author?: string;
  date?: string;
  lang?: string;
  toc: boolean;
  /** Whether chunks show their code, unless they say otherwise. */
  echo: boolean;
}

type Fields = Record<string, unknown>;

/** Reads a document's front matter. Keys that other tools use are ignored. */
export function readFrontMatter({ frontMatter, name }: Document): FrontMatter {
  // The failsafe schema keeps `title: 1.10` as it is written.
  const yaml = parseDocument(frontMatter.replace(/\n[-.]{3}\s*$/, ""), { schema: "failsafe", prettyErrors: false });
  const [error] = yaml.errors;
  if (error) {
    const hint = "Put quotes around a value that has a colon in it.";
    throw reportError(`The front matter is not YAML: ${error.message}`, placeAt(name, frontMatter, error.pos[0]), hint);
  }
  const fields: Fields = Object(yaml.toJS());
  const execute: Fields = { ...fields, ...Object(fields.execute) };
  if (isWord(execute.eval, "false")) {
    const place = placeAt(name, frontMatter, frontMatter.search(/\beval\s*:/));
    throw reportError("Front matter cannot switch off every chunk", place, "Write eval=false on each chunk.");
  }
  const [title, subtitle, author, date, lang] = ["title", "subtitle", "author", "date", "lang"].map((key) =>
    text(fields[key]),
  );
  return { title, subtitle, author, date, lang, toc: isWord(fields.toc, "true"), echo: !isWord(execute.echo, "false") };
}

function isWord(value: unknown, word: string): boolean {
  return String(value).toLowerCase() === word;
}

// Authors may be a list, and each may be a mapping with a name.
function text(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.map(text).join(", ");
  if (typeof value === "object" && value !== null) return text((value as Fields).name);
  return value ? String(value) : undefined;
}
