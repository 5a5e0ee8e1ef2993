import type { Channel } from "./channel.ts";
import { clip, pad, uncoloured, width } from "./text.ts";

/** A column's title and how its cells sit. */
export interface Column {
  title: string;
  align?: "right";
  /** On a narrow terminal, this column gives way, losing that part of its cells. */
  shrink?: "end" | "middle";
  /** If the table is still too wide, such columns are left out, the last first. */
  optional?: true;
}

const GAP = "  ";
const NARROWEST = 12;
// In a pipe nothing is cut, so one very long cell must not widen every row.
const WIDEST = 60;

function span(widths: readonly number[]): number {
  return widths.reduce((sum, each) => sum + each + GAP.length, -GAP.length);
}

function measure(columns: readonly Column[], rows: readonly string[][], available: number): number[] {
  const widths = columns.map((column) => width(column.title));
  for (const row of rows) row.forEach((cell, at) => (widths[at] = Math.max(widths[at], width(cell))));
  if (available === Infinity) return widths.map((each) => Math.min(each, WIDEST));
  const fitted = widths.map((each, at) => (columns[at].shrink ? Math.min(each, available) : each));
  let excess = span(fitted) - available;
  for (; excess > 0; excess--) {
    const yielding = fitted.map((each, at) => (columns[at].shrink ? each : 0));
    const widest = Math.max(...yielding);
    if (widest <= NARROWEST) break;
    fitted[yielding.indexOf(widest)]--;
  }
  return fitted;
}

/** Aligned lines for cells that are already safe. Columns without titles make a table without a head. */
export function table(channel: Channel, columns: readonly Column[], rows: readonly string[][]): string[] {
  const widths = measure(columns, rows, channel.columns);
  const spare = columns.findLastIndex(({ optional }) => optional);
  if (spare >= 0 && span(widths) > channel.columns) {
    const narrower = rows.map((row) => row.toSpliced(spare, 1));
    return table(channel, columns.toSpliced(spare, 1), narrower);
  }
  const cell = (text: string, at: number): string => {
    const { align, shrink } = columns[at];
    const cut = shrink && channel.isTTY && width(text) > widths[at];
    return pad(cut ? clip(uncoloured(text), widths[at], shrink) : text, widths[at], align);
  };
  const line = (row: readonly string[]): string => row.map(cell).join(GAP).trimEnd();
  const head = line(columns.map((column) => column.title));
  return head === "" ? rows.map(line) : [channel.theme.bold(head), ...rows.map(line)];
}

/** Lines under a label: `label  first`, then the rest below `first`. */
export function labelled(label: string, columns: number, lines: readonly string[]): string[] {
  return lines.map((line, at) => pad(at === 0 ? label : "", columns) + line);
}
