import type { Place } from "../protocol/errors.ts";
import { reportError } from "./problem.ts";

/** A chunk's settings. What is absent follows the front matter, then the default. */
export interface ChunkOptions {
  eval?: boolean;
  echo?: boolean;
  output?: boolean;
  include?: boolean;
  label?: string;
  caption?: string;
  rows?: number;
}

const SWITCHES = ["eval", "echo", "output", "include"] as const;
const CAPTIONS = ["caption", "fig-cap", "tbl-cap"];
// Quarto's options for layout and for R's and Python's output, which have no bearing on what runs.
const IGNORED = /^(warning|message|cache|column|classes|(fig|tbl|code|out|layout)([-.].+)?)$/;
const IN_BRACES = /([^\s,=]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s,]*))?/g;

/** The `//|` lines at the top of a chunk. */
export const OPTION_LINES: RegExp = /^(?:[ \t]*\/\/ ?\|.*(?:\n|$))*/;

/** The options in a fence's braces and in its `//|` lines. `fence` is the place of the opening line. */
export function chunkOptions(braces: string, code: string, fence: Place): ChunkOptions {
  const options: ChunkOptions = {};
  for (const [, key, value] of braces.matchAll(IN_BRACES)) {
    if (value === undefined) options.label = key;
    else set(options, key, value, fence);
  }
  for (const [index, line] of OPTION_LINES.exec(code)![0].split("\n").entries()) {
    const [, key, value] = /\|\s*([^:]*?)\s*(?::\s*(.*?)\s*)?$/.exec(line) ?? [];
    if (key) set(options, key, value ?? "", { ...fence, line: fence.line + 1 + index });
  }
  return options;
}

function set(options: ChunkOptions, key: string, written: string, place: Place): void {
  const value = written.replace(/^(["'])(.*)\1$/, "$2");
  const wrong = (wanted: string): Error =>
    reportError(`The chunk option ${key} must be ${wanted}, not "${value}"`, place);
  const toggle = SWITCHES.find((name) => name === key);
  if (toggle) {
    if (!/^(true|false)$/i.test(value)) throw wrong("true or false");
    options[toggle] = value.toLowerCase() === "true";
  } else if (key === "rows") {
    if (!/^([1-9]\d*|all)$/.test(value)) throw wrong("a positive whole number or all");
    options.rows = value === "all" ? Infinity : Number(value);
  } else if (key === "label") options.label = value;
  else if (CAPTIONS.includes(key)) options.caption = value;
  else if (!IGNORED.test(key)) {
    const known = [...SWITCHES, "label", "rows", ...CAPTIONS].join(", ");
    throw reportError(`There is no chunk option "${key}"`, place, `The options are ${known}.`);
  }
}
