import { isMap, isScalar, parseDocument } from "yaml";
import type { Place } from "../../protocol/errors.ts";
import type { Live } from "../document.ts";
import { type RunOptions, optionText, optionsInBraces } from "../options.ts";
import { reportError } from "../problem.ts";

/** All of a chunk's settings. */
export interface ChunkOptions extends RunOptions {
  echo: boolean;
  output: boolean;
  include: boolean;
  /** The code is in a box that the reader opens, or for `show` may close. */
  fold: boolean | "show";
  summary: string;
  label?: string;
  caption?: string;
  /** One for each picture of an array. */
  subcaptions?: string[];
  alt?: string;
  columns?: number;
  rows?: number;
  digits?: number;
}

export const DEFAULT_OPTIONS: ChunkOptions = {
  eval: true,
  error: false,
  asis: false,
  echo: true,
  output: true,
  include: true,
  fold: false,
  summary: "Code",
};

/** What an option's value must be, and the settings that a value gives if it is that. */
type Reader = [wanted: string, read: (value: unknown) => Partial<ChunkOptions> | undefined];

const toggle = (key: keyof ChunkOptions, words: Record<string, Partial<ChunkOptions>> = {}): Reader => [
  Object.keys(words).length > 0 ? `true, false or ${Object.keys(words).join(" or ")}` : "true or false",
  (value) => {
    const word = String(value).toLowerCase();
    if (Object.hasOwn(words, word)) return words[word];
    return /^(t|true|f|false)$/.test(word) ? { [key]: word[0] === "t" } : undefined;
  },
];
const text = (key: keyof ChunkOptions): Reader => [
  "text",
  (value) => (typeof value === "string" ? { [key]: value.trim() } : undefined),
];
const number = (key: keyof ChunkOptions, wanted: string, form: RegExp): Reader => [
  wanted,
  (value) => (form.test(String(value)) ? { [key]: value === "all" ? Infinity : Number(value) } : undefined),
];
const subcaptions: Reader = ["a list", (value) => ({ subcaptions: Array.isArray(value) ? value.map(String) : [] })];
const caption: Reader = ["text", (value) => (Array.isArray(value) ? subcaptions : text("caption"))[1](value)];

const READERS: Record<string, Reader> = {
  eval: toggle("eval"),
  echo: toggle("echo", { fenced: { echo: true } }),
  output: toggle("output", { asis: { output: true, asis: true } }),
  results: toggle("output", { asis: { output: true, asis: true }, hide: { output: false }, markup: {}, hold: {} }),
  include: toggle("include"),
  error: toggle("error"),
  label: text("label"),
  caption,
  "fig-cap": caption,
  "tbl-cap": caption,
  "fig-subcap": subcaptions,
  "tbl-subcap": subcaptions,
  "fig-alt": text("alt"),
  "layout-ncol": number("columns", "a positive whole number", /^[1-9]\d*$/),
  "code-fold": toggle("fold", { show: { fold: "show" } }),
  "code-summary": text("summary"),
  rows: number("rows", "a positive whole number or all", /^([1-9]\d*|all)$/),
  digits: number("digits", "a whole number from 0 to 20", /^(1?\d|20)$/),
};
// Quarto's options for layout and for R's and Python's output, which have no bearing on what runs or is said.
const IGNORED = /^(warning|message|cache|freeze|column|classes|cap-location|dpi|(fig|tbl|code|out|layout)(-.+)?)$/;

/** The settings that one option gives. */
export function readOption(written: string, value: unknown, place: Place): Partial<ChunkOptions> {
  const key = written.replaceAll(".", "-");
  if (!Object.hasOwn(READERS, key)) {
    if (IGNORED.test(key)) return {};
    throw reportError(
      `There is no chunk option "${written}"`,
      place,
      `The options are ${Object.keys(READERS).join(", ")}.`,
    );
  }
  const [wanted, read] = READERS[key];
  const settings = read(value);
  if (!settings)
    throw reportError(`The chunk option ${written} must be ${wanted}, not ${JSON.stringify(value)}`, place);
  return "output" in settings ? { asis: false, ...settings } : settings;
}

/** The options in a fence's braces and in its `//|` lines. */
export function chunkOptions({ braces, code, place, options: compiled }: Live, defaults: ChunkOptions): ChunkOptions {
  const fence = { ...place, line: place.line - 1 };
  const options: ChunkOptions = Object.assign(
    { ...defaults },
    ...optionsInBraces(braces).map(([key, value]) => readOption(key, value, fence)),
    ...yamlEntries(optionText(code), place).map((entry) => readOption(...entry)),
  );
  const differs = (["eval", "error", "asis"] as const).find((key) => options[key] !== compiled[key]);
  if (!differs) return options;
  const line = differs === "asis" ? "output: asis" : `${differs}: ${options[differs]}`;
  throw reportError(`"${line}" must be written plainly`, fence, `Give it a line of its own: //| ${line}`);
}

function yamlEntries(yaml: string, first: Place): [key: string, value: unknown, place: Place][] {
  const placeOf = (offset: number): Place => ({
    ...first,
    line: first.line + yaml.slice(0, offset).split("\n").length - 1,
  });
  // A caption is often written without the quotes that YAML would want around `Note: 5 # of 6`, so it gets them.
  yaml = yaml
    .replace(
      /^((?:caption|(?:fig|tbl)[-.](?:cap|alt)):[ \t]+)([^\s"'|>].*)(?=\n\S|\n?$(?![^]))/gm,
      (line, key, value) => (/^\[.*\]\s*$/.test(value) ? line : key + JSON.stringify(value)),
    )
    .replace(/^([\w.-]+):(?=\S)/gm, "$1: ");
  const document = parseDocument(yaml, { schema: "failsafe", prettyErrors: false, uniqueKeys: false });
  const { contents, errors } = document;
  if (contents === null || (isScalar(contents) && contents.value === "")) return [];
  if (errors.length > 0 || !isMap(contents)) {
    const message = `The chunk's options are not YAML${errors[0] ? `: ${errors[0].message}` : ""}`;
    throw reportError(message, placeOf(errors[0]?.pos[0] ?? 0), "Write each as //| name: value.");
  }
  return contents.items.map(({ key, value }) => [String(key), value?.toJS(document) ?? "", placeOf(key.range[0])]);
}
