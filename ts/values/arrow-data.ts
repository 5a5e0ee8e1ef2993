import { isDeepStrictEqual, types } from "node:util";
import type * as Arrow from "apache-arrow";
import { ValueError } from "./error.ts";
import { sameKeys } from "./numbering.ts";
import { step } from "./path.ts";

/** The key, in a schema's metadata, of the `Layout` of a table that was made from plain data. */
export const LAYOUT_KEY = "rmake.layout";
const REMEDY = "Return an Arrow Table with the types you want, or choose another `format`.";

/** What plain data needs, besides its columns, to read back as it was. */
interface Layout {
  rows: boolean;
  /** For each column: `dates`, `typed` for a typed array, or `plain`. */
  columns: ("dates" | "typed" | "plain")[];
  /** The `columns` property that d3's parsers put on their rows. */
  header?: unknown;
  /** The columns' names, if Arrow's reader would drop a byte-order mark from one. */
  names?: string[];
}

type Row = Record<string, unknown>;
type Column = [name: string, cells: ArrayLike<unknown>];

/** A table of an array of rows or an object of columns. Throws a `ValueError` unless it would read back equal. */
export function toTable(arrow: typeof Arrow, value: unknown): Arrow.Table {
  const columns = Array.isArray(value) ? columnsOfRows(value) : columnsOfObject(value);
  const vectors = columns.map(([name, cells]) => [name, toVector(arrow, name, cells)] as const);
  const table = new arrow.Table(Object.fromEntries(vectors));
  const layout: Layout = {
    rows: Array.isArray(value),
    columns: columns.map(([, cells], i) =>
      types.isTypedArray(cells) ? "typed" : arrow.DataType.isTimestamp(vectors[i][1].type) ? "dates" : "plain",
    ),
    header: Array.isArray(value) ? (value as { columns?: unknown }).columns : undefined,
    names: columns.some(([name]) => name.startsWith("\uFEFF")) ? columns.map(([name]) => name) : undefined,
  };
  table.schema.metadata.set(LAYOUT_KEY, JSON.stringify(layout));
  if (isDeepStrictEqual(fromTable(table), value)) return table;
  throw refusal(firstDifference(table, layout, columns), "data that would not read back from a table");
}

/** The path of the first cell that a table does not give back, if it is a cell that differs. */
function firstDifference(table: Arrow.Table, layout: Layout, columns: Column[]): string {
  for (const [index, [name, given]] of columns.entries()) {
    const back = cells(table.getChildAt(index)!, layout, index);
    const row = Array.from(given).findIndex((cell, at) => !isDeepStrictEqual(cell, back[at]));
    if (row >= 0) return layout.rows ? `[${row}]${step(name)}` : `${step(name)}[${row}]`;
  }
  return "";
}

/** The plain data that a table was made from, or else the table. */
export function fromTable(table: Arrow.Table): unknown {
  const described = table.schema.metadata.get(LAYOUT_KEY);
  if (described === undefined) return table;
  const layout = JSON.parse(described) as Layout;
  const columns = table.schema.fields.map(({ name }, i): Column => [
    layout.names?.[i] ?? name,
    cells(table.getChildAt(i)!, layout, i),
  ]);
  if (!layout.rows) return Object.fromEntries(columns);
  const rows = Array.from({ length: table.numRows }, (_, i) => {
    const row: Row = {};
    for (const [name, column] of columns) row[name] = column[i];
    return row;
  });
  return layout.header === undefined ? rows : Object.assign(rows, { columns: layout.header });
}

function cells(vector: Arrow.Vector, layout: Layout, index: number): ArrayLike<unknown> {
  if (layout.columns[index] === "typed") return vector.toArray().slice();
  const plain: unknown[] = Array.from(vector);
  return layout.columns[index] === "dates" ? plain.map((ms) => (ms === null ? null : new Date(ms as number))) : plain;
}

function columnsOfRows(rows: unknown[]): Column[] {
  const names = isPlain(rows[0]) ? Object.keys(rows[0]) : [];
  const odd = rows.findIndex((row) => !isPlain(row) || !sameKeys(Object.keys(row), names));
  if (odd >= 0) throw refusal(`[${odd}]`, "not a plain object with the keys of the first row");
  return names.map((name) => [name, rows.map((row) => (row as Row)[name])]);
}

function columnsOfObject(value: unknown): Column[] {
  if (!isPlain(value)) throw refusal("", "not a Table, an array of rows or an object of columns");
  const columns = Object.entries(value) as Column[];
  for (const [name, column] of columns) {
    if (!Array.isArray(column) && !types.isTypedArray(column)) throw refusal(step(name), "not an array");
    if (column.length !== columns[0][1].length) throw refusal(step(name), "not as long as the first column");
  }
  return columns;
}

function toVector(arrow: typeof Arrow, name: string, column: ArrayLike<unknown>): Arrow.Vector {
  if (types.isTypedArray(column)) return arrow.makeVector(column as Float64Array);
  const sorts = new Set<string>();
  for (const cell of column as unknown[]) if (cell !== null) sorts.add(types.isDate(cell) ? "Date" : typeof cell);
  const byType: Record<string, (new () => Arrow.DataType) | undefined> = {
    "": arrow.Null,
    number: arrow.Float64,
    string: arrow.Utf8,
    boolean: arrow.Bool,
    bigint: arrow.Int64,
    Date: arrow.TimestampMillisecond,
  };
  const held = [...sorts].join(" and ");
  const Type = byType[held];
  if (!Type) throw refusal(step(name), `a column of ${held}, not of one of number, string, boolean, bigint and Date`);
  const invalid = held === "Date" ? (column as Date[]).findIndex((date) => Number.isNaN(date?.getTime())) : -1;
  if (invalid >= 0) throw refusal(step(name), `a column with an invalid Date in row ${invalid}`);
  return arrow.vectorFromArray(column as unknown[], new Type());
}

function isPlain(value: unknown): value is Row {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function refusal(path: string, what: string): ValueError {
  return new ValueError(`Cannot store the value as Arrow: ${path || "it"} is ${what}. ${REMEDY}`, path);
}
