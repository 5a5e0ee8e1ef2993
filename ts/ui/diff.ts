import { count } from "../protocol/units.ts";
import type { Channel } from "./channel.ts";
import { clip, safeLines } from "./text.ts";

const MOST_LINES = 60;
const WIDEST = 300;

/** The start of a unified diff, in colour. */
export function diffLines({ theme }: Channel, diff: string | undefined): string[] {
  if (!diff) return [];
  const paints = new Map([
    ["+", theme.green],
    ["-", theme.red],
  ]);
  const lines = safeLines(diff.trimEnd());
  const shown = lines.slice(0, MOST_LINES).map((line) => (paints.get(line[0]) ?? theme.dim)(clip(line, WIDEST)));
  const more = lines.length - shown.length;
  return more > 0 ? [...shown, `… ${count(more)} more lines; --json has them all`] : shown;
}
