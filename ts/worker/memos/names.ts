// Whether a command's code, or a member's items, name a file. A cache serves only those that ask for what it holds.
import { basename, dirname, parse } from "node:path";

const MAX_WORDS = 200;
const LONGEST_WORD = 4096;

const escaped = (text: string): string => text.replace(/[\\^$.+?()[\]{}|]/g, "\\$&");

/** The file names, and the patterns of them, in some source code and strings. */
export class Names {
  readonly #pieces: Set<string> = new Set();
  readonly #patterns: RegExp[] = [];

  constructor(texts: string[]) {
    for (const text of texts) {
      for (const piece of text.replace(/\$\{[^{}]*\}/g, "*").split(/["'`/\\\n]/)) {
        this.#pieces.add(piece);
        // A command line has spaces between its names.
        for (const word of piece.includes(" ") ? piece.split(/[\s=<>]+/) : [])
          if (word.includes(".")) this.#pieces.add(word);
      }
    }
    for (const piece of this.#pieces) {
      const pattern = /^\.\w+$/.test(piece) ? `*${piece}` : piece;
      if (/^[^*]*\*\S*\.\w+$/.test(pattern))
        this.#patterns.push(new RegExp(`^${escaped(pattern).replace(/\*+/g, ".*")}$`));
    }
  }

  has(path: string): boolean {
    const { base, name } = parse(path);
    return this.#pieces.has(base) || this.#pieces.has(name);
  }

  /** Whether it could compute that path, as `data/${year}.csv` can. `path` is from the project's root. */
  matches(path: string): boolean {
    const [name, folder] = [basename(path), basename(dirname(path))];
    return (folder === "." || this.#pieces.has(folder)) && this.#patterns.some((pattern) => pattern.test(name));
  }
}

/** The strings and numbers in some values, and just inside them. No getter is run. */
export function wordsOf(values: Iterable<unknown>, depth: number = 3, words: Set<string> = new Set()): Set<string> {
  for (const value of values) {
    if (words.size >= MAX_WORDS) break;
    if (typeof value === "number" || typeof value === "bigint") words.add(String(value));
    else if (typeof value === "string" && value !== "" && value.length < LONGEST_WORD) words.add(value);
    else if (depth > 0 && Array.isArray(value)) wordsOf(value.slice(0, MAX_WORDS), depth - 1, words);
    else if (depth > 0 && value && [null, Object.prototype].includes(Object.getPrototypeOf(value) as object)) {
      const keys = Object.keys(value).slice(0, MAX_WORDS);
      wordsOf(
        keys.map((key) => Object.getOwnPropertyDescriptor(value, key)!.value as unknown),
        depth - 1,
        words,
      );
    }
  }
  return words;
}

/** Whether `word` is a part of `path` with no letter or digit of the same sort beside it, or a longer way to it. */
export function isIn(word: string, path: string): boolean {
  if (word.endsWith(`/${path}`)) return true;
  const sort = /^\d+$/.test(word) ? /[1-9]/ : /[\p{L}\p{N}]/u;
  for (let at = path.indexOf(word); at >= 0; at = path.indexOf(word, at + 1)) {
    if (!sort.test(path[at - 1] ?? "") && !(sort.test(path[at + word.length] ?? "") || path[at + word.length] === "0"))
      return true;
  }
  return false;
}
