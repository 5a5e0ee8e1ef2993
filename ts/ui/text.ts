import { count } from "../protocol/units.ts";

// Controls, line separators and the marks that reorder text: none may reach a terminal as it is.
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const UNSAFE_IN_JSON = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
// oxlint-disable-next-line no-control-regex
const COLOUR = /\x1b\[[0-9;:]*m/g;
// oxlint-disable-next-line no-control-regex
const LINE_START = /\r|\x1b\[[01]?G/;
// oxlint-disable-next-line no-control-regex
const SEQUENCE = /\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)/g;
const NOT_PLAIN = /[^\x20-\x7e]/;
// Latin letters, punctuation, box drawing and the view's own marks are all one column wide.
const NARROW = /^[\x20-\x7e\u00ae-\u02ff\u00b7\u2013-\u2027\u21ba\u2500-\u25cf\u2713\u2717\u2800-\u28ff]*$/;
const NAMED: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function hex(character: string, digits: number): string {
  return character.charCodeAt(0).toString(16).padStart(digits, "0");
}

function escape(character: string): string {
  return NAMED[character] ?? (character < "\u0100" ? `\\x${hex(character, 2)}` : `\\u${hex(character, 4)}`);
}

/** A user's text as one line, with each control character written as its escape. */
export function safe(text: string): string {
  return NOT_PLAIN.test(text) ? text.replace(UNSAFE, escape) : text;
}

/** `text` with the password of each URL in it starred out, letter for letter. */
export function withoutPasswords(text: string): string {
  return text.replace(/(?<=:\/\/[^\s:@/]*:)[^\s"'`]+(?=@)/g, (password) => "*".repeat(password.length));
}

/** `text` without its colour codes. */
export function uncoloured(text: string): string {
  return text.replace(COLOUR, "");
}

/** A line of a program's output as a terminal would leave it: what follows the last return, without terminal codes. */
export function safeOutput(line: string): string {
  const drafts = line.split(LINE_START).map((draft) => draft.replace(SEQUENCE, ""));
  return safe((drafts.findLast((draft) => draft !== "") ?? "").replaceAll("\t", "    "));
}

/** The lines of a user's text, each made safe. */
export function safeLines(text: string): string[] {
  return text.split(/\r?\n/).map((line) => safe(uncoloured(line).replaceAll("\t", "    ")));
}

/** Escapes the control characters that `JSON.stringify` lets through. The text means the same. */
export function safeJson(json: string): string {
  return json.replace(UNSAFE_IN_JSON, (character) => `\\u${hex(character, 4)}`);
}

/** How many columns `text` takes. Colour codes take none. */
export function width(text: string): number {
  const bare = uncoloured(text);
  if (NARROW.test(bare)) return bare.length;
  // Loading the Unicode tables takes longer than a run with nothing to do, so it waits for text that needs them.
  return (require("string-width") as typeof import("string-width")).default(bare);
}

let segmenter: Intl.Segmenter | undefined;

/** What a reader takes for single characters: a cut inside one could change its width. */
function graphemes(text: string): string[] {
  if (NARROW.test(text)) return text.split("");
  return Array.from((segmenter ??= new Intl.Segmenter()).segment(text), ({ segment }) => segment);
}

function leading(characters: string[], columns: number): string[] {
  let used = 0;
  const end = characters.findIndex((character) => (used += width(character)) > columns);
  return end < 0 ? characters : characters.slice(0, end);
}

/** Uncoloured `text` cut to `columns`. Names lose their middle, since members differ at the end. */
export function clip(text: string, columns: number, where: "end" | "middle" = "end"): string {
  // No more than this is measured, however long the text.
  const reach = columns * 8;
  if (text.length <= reach && width(text) <= columns) return text;
  if (columns < 1) return "";
  const tail = where === "middle" ? Math.floor((columns - 1) / 2) : 0;
  const start = leading(graphemes(text.slice(0, reach)), columns - 1 - tail);
  const end = tail > 0 ? leading(graphemes(text.slice(-reach)).toReversed(), tail).toReversed() : [];
  return `${start.join("")}…${end.join("")}`;
}

/** `text` with spaces added to fill `columns`. */
export function pad(text: string, columns: number, align: "left" | "right" = "left"): string {
  const fill = " ".repeat(Math.max(0, columns - width(text)));
  return align === "left" ? text + fill : fill + text;
}

/** Joins `items` with `separator` into lines of at most `columns`, never breaking an item. */
export function flow(items: readonly string[], separator: string, columns: number): string[] {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(item);
    else if (width(last + separator + item + separator.trimEnd()) <= columns)
      lines.splice(-1, 1, last + separator + item);
    else lines.splice(-1, 1, last + separator.trimEnd(), item);
  }
  return lines;
}

/** The first `most` names, made safe, and how many more there are. */
export function few(names: readonly string[], most: number, separator: string = ", "): string {
  const shown = names.slice(0, most).map((name) => clip(safe(name), 60, "middle"));
  return shown.join(separator) + (names.length > most ? ` and ${count(names.length - most)} more` : "");
}

/** A name as one word of a command that the user may copy. */
export function asArgument(name: string): string {
  return /^[\p{L}\p{N}_.][\p{L}\p{N}_.-]*$/u.test(name) ? name : `'${safe(name).replaceAll("'", "'\\''")}'`;
}
