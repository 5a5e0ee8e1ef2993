// An array of rows or an object of columns as an Arrow table that reads back equal.
import { isDeepStrictEqual, types } from "node:util";
import type * as Arrow from "apache-arrow";
import { sameKeys } from "../numbering.ts";
import { step } from "../path.ts";
import { loadArrow } from "./arrow.ts";
import { canonical } from "./canonical.ts";
import { cellsAs, type ColumnLayout, layoutOfColumn, type NamedColumn, refusal, tableOfColumns } from "./columns.ts";
import { heightOf, type IpcTable, LAYOUT_KEY, readIpc } from "./ipc.ts";
import type { IpcOptions } from "./kind.ts";

/** What plain data needs, besides its columns, to read back as it was. */
export interface PlainLayout {
  rows: boolean;
  columns: ColumnLayout[];
  /** The `columns` property that d3's parsers put on their rows. */
  header?: unknown;
  /** The columns' names, if Arrow's reader would drop a byte-order mark from one. */
  names?: string[];
}

type Row = Record<string, unknown>;

function layoutOf(value: unknown, columns: NamedColumn[], layouts: ColumnLayout[]): PlainLayout {
  return {
    rows: Array.isArray(value),
    columns: layouts,
    header: Array.isArray(value) ? (value as { columns?: unknown }).columns : undefined,
    names: columns.some(([name]) => name.startsWith("\uFEFF")) ? columns.map(([name]) => name) : undefined,
  };
}

const columnsOf = (value: unknown): NamedColumn[] =>
  Array.isArray(value) ? columnsOfRows(value) : columnsOfObject(value);

/** Throws a `ValueError` unless the value would read back equal. */
export function plainToIpc(value: unknown, options: IpcOptions): Uint8Array {
  const columns = columnsOf(value);
  const { table, layouts } = tableOfColumns(columns);
  const layout = layoutOf(value, columns, layouts);
  return checked(Buffer.concat(canonical(table, { ...options, layout })), layout, value, options.root);
}

/** The file of `format: "arrow"`. apache-arrow writes those that hold only flat columns, and their hashes rest on that. */
export function plainArrowFile(value: unknown, root?: string): Uint8Array {
  const columns = columnsOf(value);
  const described = columns.map(layoutOfColumn);
  if (described.some(([layout]) => typeof layout !== "string")) return plainToIpc(value, { root });
  const arrow = loadArrow(root);
  const byName: Record<string, new () => Arrow.DataType> = {
    null: arrow.Null,
    number: arrow.Float64,
    string: arrow.Utf8,
    boolean: arrow.Bool,
    bigint: arrow.Int64,
    Date: arrow.TimestampMillisecond,
  };
  const vectors = columns.map(([name, cells], at) => {
    const sort = described[at][1];
    return [
      name,
      sort ? arrow.vectorFromArray(cells as [], new byName[sort.name]()) : arrow.makeVector(cells as Float64Array),
    ];
  });
  const table = new arrow.Table(Object.fromEntries(vectors));
  const layout = layoutOf(
    value,
    columns,
    described.map(([each]) => each),
  );
  table.schema.metadata.set(LAYOUT_KEY, JSON.stringify(layout));
  return checked(arrow.tableToIPC(table, "file"), layout, value, root);
}

function checked(bytes: Uint8Array, layout: PlainLayout, value: unknown, root?: string): Uint8Array {
  const table = readIpc(bytes);
  if (isDeepStrictEqual(plainOf(table, layout, root), value)) return bytes;
  throw refusal(firstDifference(table, layout, columnsOf(value), root), "data that would not read back from a table");
}

/** The path of the first cell that a table does not give back, if it is a cell that differs. */
function firstDifference(table: IpcTable, layout: PlainLayout, columns: NamedColumn[], root?: string): string {
  for (const [index, [name, given]] of columns.entries()) {
    const back = cellsAs(table, index, layout.columns[index], root);
    const row = Array.from(given).findIndex((cell, at) => !isDeepStrictEqual(cell, back[at]));
    if (row >= 0) return layout.rows ? `[${row}]${step(name)}` : `${step(name)}[${row}]`;
  }
  return "";
}

/** The plain data that a table was made from. */
export function plainOf(table: IpcTable, layout: PlainLayout, root?: string): unknown {
  const columns = layout.columns.map((each, at): NamedColumn => [
    layout.names?.[at] ?? table.schema.fields[at].name,
    cellsAs(table, at, each, root),
  ]);
  if (!layout.rows) return Object.fromEntries(columns);
  const rows = Array.from({ length: heightOf(table) }, (_, i) => {
    const row: Row = {};
    for (const [name, column] of columns) row[name] = column[i];
    return row;
  });
  return layout.header === undefined ? rows : Object.assign(rows, { columns: layout.header });
}

function columnsOfRows(rows: unknown[]): NamedColumn[] {
  const names = isPlain(rows[0]) ? Object.keys(rows[0]) : [];
  const odd = rows.findIndex((row) => !isPlain(row) || !sameKeys(Object.keys(row), names));
  if (odd >= 0) throw refusal(`[${odd}]`, "not a plain object with the keys of the first row");
  return names.map((name) => [name, rows.map((row) => (row as Row)[name])]);
}

function columnsOfObject(value: unknown): NamedColumn[] {
  if (!isPlain(value)) throw refusal("", "not a Table, an array of rows or an object of columns");
  const columns = Object.entries(value) as NamedColumn[];
  for (const [name, column] of columns) {
    if (!Array.isArray(column) && !types.isTypedArray(column)) throw refusal(step(name), "not an array");
    if (column.length !== columns[0][1].length) throw refusal(step(name), "not as long as the first column");
  }
  return columns;
}

function isPlain(value: unknown): value is Row {
  return (
    typeof value === "object" &&
    value !== null &&
    !types.isProxy(value) &&
    Object.getPrototypeOf(value) === Object.prototype
  );
}
