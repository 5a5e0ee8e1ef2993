import type { Table as ArrowTable } from "apache-arrow";
import { textOf } from "./text.ts";

/** Rows as text. */
export interface Table {
  kind: "table";
  columns: { name: string; numeric: boolean }[];
  cells: string[][];
  /** Says how many rows were left out, if any. */
  note?: string;
}

type Row = Record<string, unknown>;

const SIGNIFICANT_DIGITS = 6;
const MOST_DECIMALS = 8;

/** The first `limit` rows of an array of objects or of an Arrow table. */
export function tableOf(value: unknown, limit: number): Table | undefined {
  const all = rowsOf(value);
  if (!all) return undefined;
  const rows = all.slice(0, Math.min(limit, all.length));
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  if (names.length === 0) return undefined;
  const columns = names.map((name) => column(rows.map((row) => (Object.hasOwn(row, name) ? row[name] : undefined))));
  const count = (items: { length: number }): string => items.length.toLocaleString("en-US");
  return {
    kind: "table",
    columns: names.map((name, index) => ({ name, numeric: columns[index].numeric })),
    cells: rows.map((_, index) => columns.map(({ texts }) => texts[index])),
    note: rows.length < all.length ? `The first ${count(rows)} of ${count(all)} rows.` : undefined,
  };
}

function isArrowTable(value: unknown): value is ArrowTable {
  const table = value as Partial<ArrowTable> | null | undefined;
  return typeof table?.numRows === "number" && typeof table.getChildAt === "function";
}

function rowsOf(value: unknown): Pick<Row[], "length" | "slice"> | undefined {
  if (isArrowTable(value))
    return { length: value.numRows, slice: (...range) => Array.from(value.slice(...range), (row) => row.toJSON()) };
  const isRow = (item: unknown): boolean => Object.prototype.toString.call(item) === "[object Object]";
  return Array.isArray(value) && [...value].every(isRow) ? value : undefined;
}

function column(values: unknown[]): { numeric: boolean; texts: string[] } {
  const numeric = values.every((value) => value == null || typeof value === "number" || typeof value === "bigint");
  const decimals = numeric ? values.reduce<number>((most, value) => Math.max(most, decimalsOf(value)), 0) : Infinity;
  const text = (value: unknown): string => {
    if (typeof value !== "number") return value == null ? "" : textOf(value, Infinity);
    return decimals <= MOST_DECIMALS ? value.toFixed(decimals) : String(rounded(value));
  };
  return { numeric, texts: values.map(text) };
}

function rounded(value: number): number {
  return Math.abs(value) >= 10 ** SIGNIFICANT_DIGITS
    ? Math.round(value)
    : Number(value.toPrecision(SIGNIFICANT_DIGITS));
}

// A column's numbers share their decimals, so that the points line up.
function decimalsOf(value: unknown): number {
  const text = typeof value === "number" ? String(rounded(value)) : "";
  return text.includes("e") ? Infinity : (text.split(".")[1]?.length ?? 0);
}
