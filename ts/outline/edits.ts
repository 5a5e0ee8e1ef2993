import MagicString from "magic-string";
import type { Mention, Range } from "./outline.ts";

/** Replaces a range by `text`. */
export interface Edit extends Range {
  text: string;
}

/**
 * A `range` of `source` with those of the edits that lie in it. Insertions at one position keep their order, and an
 * edit inside a replaced stretch is dropped.
 */
export function applyEdits(source: string, edits: readonly Edit[], range?: Range): string {
  const { start, end } = range ?? { start: 0, end: source.length };
  const size = (edit: Edit): number => edit.end - edit.start || Number.MAX_SAFE_INTEGER;
  const inside = edits.filter((edit) => edit.start >= start && edit.end <= end);
  const edited = new MagicString(source.slice(start, end));
  let replacedTo = start;
  for (const edit of inside.sort((a, b) => a.start - b.start || size(b) - size(a))) {
    if (edit.start < replacedTo) continue;
    if (edit.start === edit.end) edited.appendLeft(edit.start - start, edit.text);
    else edited.update(edit.start - start, edit.end - start, edit.text);
    replacedTo = edit.end;
  }
  return edited.toString();
}

/** Replaces a range. */
export function replace({ start, end }: Range, text: string): Edit {
  return { start, end, text };
}

/** Inserts text at a position. */
export function insert(at: number, text: string): Edit {
  return { start: at, end: at, text };
}

/** Puts text on both sides of a range. */
export function wrap({ start, end }: Range, before: string, after: string): Edit[] {
  return [insert(start, before), insert(end, after)];
}

/** Writes an expression in place of a name. */
export function substitute(mention: Mention, text: string): Edit {
  return replace(mention, mention.shorthand ? `${mention.name}: ${text}` : text);
}
