// Finds the paths that the top level gave to `fileIn` and `fileOut` in the texts that commands hold.

/** Longer texts are data, not command lines. */
const LONGEST = 16_384;
const SEPARATOR = /[\s"'=<>|;,()]/;
const WORDS = /[^\s"'=<>|;,()]+/g;
const QUOTED = /(?<=")[^"]+(?=")|(?<=')[^']+(?=')/g;
const NONE: readonly string[] = [];

/** The marked paths that `text` is, or has as words. A word like `data` is too common to be taken for a path. */
export function markedPaths(text: string, marked: ReadonlyMap<string, unknown>): readonly string[] {
  if (marked.size === 0) return NONE;
  if (marked.has(text)) return [text];
  if (text.length > LONGEST || !SEPARATOR.test(text)) return NONE;
  const words = [WORDS, QUOTED].flatMap((pattern) => text.match(pattern) ?? []);
  return [...new Set(words.filter((word) => marked.has(word) && /\w[./\\]|[./\\]\w/.test(word)))];
}
