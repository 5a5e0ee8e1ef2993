// The parts that `split` and `group` make of an array or a table.
import { types } from "node:util";
import { native } from "../native/addon.ts";
import { shown } from "../plan/rules.ts";
import { type Label, labelOf } from "../trace/labels.ts";
import { narrowed, plainCell } from "../values/duckdb.ts";
import { ValueError } from "../values/index.ts";
import { tables } from "../values/tables/lazy.ts";

export type Parts = Iterable<[Label, unknown]>;
/** A column's name, or a function of a row. */
export type GroupKey = string | ((row: unknown) => unknown);

/** The first slices take the rows that are left over. */
export function* slices(whole: unknown, count: number, root: string): Parts {
  const length = Array.isArray(whole) ? whole.length : tables().heightOf(whole);
  const start = (at: number): number => at * Math.floor(length / count) + Math.min(at, length % count);
  for (let at = 0; at < count; at++) {
    const range = [start(at), start(at + 1)] as const;
    yield [labelOf(at + 1), Array.isArray(whole) ? whole.slice(...range) : tables().sliceOf(whole, ...range, root)];
  }
}

/** A key as a primitive, by which equal keys are the same. */
function identity(given: unknown, row: number, axis: string): unknown {
  if (typeof given === "bigint") return narrowed(given);
  const key = types.isDate(given) ? given.toJSON() : plainCell(given);
  if (key === null || typeof key === "string" || typeof key === "number" || typeof key === "boolean") return key;
  const kinds = "a string, number or boolean, or else a bigint, a date or null";
  throw new ValueError(`The key of the axis "${axis}" must be ${kinds}, but for row ${row} it is ${shown(given)}.`);
}

function groupsOfRows(rows: unknown[], by: GroupKey, axis: string): Map<unknown, unknown[]> {
  const first = Object(rows[0]) as object;
  if (typeof by === "string" && rows.length > 0 && !(by in first)) {
    throw new ValueError(`There is no column "${by}" to group by. The columns are: ${Object.keys(first).join(", ")}.`);
  }
  const byKey = new Map<unknown, unknown[]>();
  rows.forEach((row, at) => {
    const key = identity(typeof by === "string" ? Object(row)[by] : by(row), at, axis);
    if (byKey.get(key)?.push(row) === undefined) byKey.set(key, [row]);
  });
  return byKey;
}

/** In the order of their first rows. */
export function* groups(whole: unknown, by: GroupKey, axis: string, root: string): Parts {
  const found = Array.isArray(whole)
    ? groupsOfRows(whole, by, axis)
    : tables().groupsOf(whole, by, (key, row) => identity(key, row, axis), root);
  for (const [key, part] of found) {
    const label = labelOf(key);
    yield [label === "hash" ? { name: native.hashBytes(Buffer.from(String(key))).slice(0, 8) } : label, part];
  }
}
