import { count } from "../../protocol/units.ts";
import { type TableView, plainCell, viewTable } from "../../values/tables/view.ts";
import { isElement, markupOf } from "./markup.ts";
import { numberWriter } from "./numbers.ts";
import { textOf } from "./text.ts";

/** Rows as text. */
export interface Table {
  kind: "table";
  /** The cells of a `drawing` column are markup. */
  columns: { name: string; holds: "number" | "text" | "drawing" }[];
  cells: string[][];
  /** Says how many rows were left out, if any. */
  note?: string;
}

/** The most rows to show, and the decimals of their numbers. */
export interface TableOptions {
  rows?: number;
  digits?: number;
}

type Row = Record<string, unknown>;

const DEFAULT_ROWS = 1000;

/** The first rows of an array of objects, or of a table of Arrow, Polars or arquero. */
export function tableOf(value: unknown, { rows: limit = DEFAULT_ROWS, digits }: TableOptions): Table | undefined {
  const view = viewTable(value) ?? viewRows(value, limit);
  if (!view || view.columns.length === 0) return undefined;
  const rows = view.rows(0, Math.min(limit, view.height));
  // A decimal is exact text, which is shown as it is but lined up as a number.
  const columns = view.columns.map(({ name, numeric }, index) => {
    const { holds, texts } = column(
      rows.map((row) => row[index]),
      digits,
    );
    return { name, holds: numeric ? "number" : holds, texts } as const;
  });
  return {
    kind: "table",
    columns: columns.map(({ name, holds }) => ({ name, holds })),
    cells: rows.map((_, index) => columns.map(({ texts }) => texts[index])),
    note: rows.length < view.height ? `The first ${count(rows.length)} of ${count(view.height)} rows.` : undefined,
  };
}

/** An array of objects as a table, with the columns that its first `limit` rows have. */
function viewRows(value: unknown, limit: number): TableView | undefined {
  const isRow = (item: unknown): boolean => Object.prototype.toString.call(item) === "[object Object]";
  if (!Array.isArray(value) || ![...value].every(isRow)) return undefined;
  const rows = value as Row[];
  const names = [...new Set(rows.slice(0, limit).flatMap((row) => Object.keys(row)))];
  const cell = (row: Row, name: string): unknown =>
    !Object.hasOwn(row, name) ? undefined : isElement(row[name]) ? row[name] : plainCell(row[name]);
  return {
    height: rows.length,
    columns: names.map((name) => ({ name, type: "", numeric: false })),
    rows: (start, end) => rows.slice(start, end).map((row) => names.map((name) => cell(row, name))),
  };
}

function column(values: unknown[], digits?: number): { holds: Table["columns"][0]["holds"]; texts: string[] } {
  const present = values.filter((value) => value != null);
  if (present.length > 0 && present.every(isElement)) {
    return { holds: "drawing", texts: values.map((value) => (isElement(value) ? markupOf(value) : "")) };
  }
  const isNumeric = present.every((value) => typeof value === "number" || typeof value === "bigint");
  const write = numberWriter(present, digits);
  const text = (value: unknown): string => {
    if (typeof value !== "number") return value == null ? "" : textOf(value, Infinity);
    return isNumeric ? write(value) : numberWriter([value], digits)(value);
  };
  return { holds: isNumeric ? "number" : "text", texts: values.map(text) };
}
