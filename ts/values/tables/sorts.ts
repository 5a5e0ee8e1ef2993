// Columns of JavaScript values as Arrow columns, and back.
import { types } from "node:util";
import * as arrow from "@uwdata/flechette";
import { duckDbClassOf } from "../duckdb.ts";
import { loadPackage } from "../packages.ts";
import { type Batch, type DataType, type Field, newBitmap } from "./ipc.ts";

/** What a column holds: a `typeof`, `Date`, or one of DuckDB's classes; with the sorts inside an array or an object. */
export interface Sort {
  name: string;
  items?: Sort;
  fields?: [string, Sort][];
  /** A decimal's width and scale. */
  digits?: [number, number];
}

type Fields = Record<string, unknown>;

interface Scalar {
  type(sort: Sort): DataType;
  /** What the column's buffer holds for a value, where that is not the value. */
  raw?(value: never): unknown;
  /** The value, or for a class of DuckDB's its fields, from what flechette reads. */
  back?(raw: never, sort: Sort): unknown;
}

const DAY = 86_400_000;

const ticks = (type: object, key: string): Scalar => ({
  type: () => type as DataType,
  raw: (value: Fields) => value[key],
  back: (raw) => ({ [key]: raw }),
});

const SCALARS: Record<string, Scalar | undefined> = {
  null: { type: arrow.nullType },
  number: { type: arrow.float64 },
  string: { type: arrow.utf8 },
  boolean: { type: arrow.bool },
  bigint: { type: arrow.int64 },
  Date: { type: () => arrow.timestamp(), raw: (date: Date) => BigInt(+date), back: (ms) => new Date(Number(ms)) },
  DuckDBDateValue: { ...ticks(arrow.dateDay(), "days"), back: (ms: number) => ({ days: ms / DAY }) },
  DuckDBTimeValue: ticks(arrow.timeMicrosecond(), "micros"),
  DuckDBTimestampValue: ticks(arrow.timestamp(2), "micros"),
  DuckDBTimestampTZValue: ticks(arrow.timestamp(2, "UTC"), "micros"),
  DuckDBTimestampMillisecondsValue: ticks(arrow.timestamp(1), "millis"),
  DuckDBTimestampNanosecondsValue: ticks(arrow.timestamp(3), "nanos"),
  DuckDBDecimalValue: {
    type: ({ digits }) => arrow.decimal(...digits!),
    raw: ({ value }: Fields) => value,
    back: (value, { digits }) => ({ width: digits![0], scale: digits![1], value }),
  },
};

const LISTS = ["Array", "DuckDBListValue", "DuckDBArrayValue"];
const RECORDS = ["object", "DuckDBStructValue"];

const itemsOf = (list: unknown): unknown[] => (Array.isArray(list) ? list : (list as { items: unknown[] }).items);
const fieldsOf = (record: unknown): Fields =>
  (duckDbClassOf(record) ? (record as { entries: Fields }).entries : record) as Fields;
const fieldCells = (cells: readonly unknown[], key: string): unknown[] =>
  cells.map((cell) => cell && fieldsOf(cell)[key]);

function nameOf(value: unknown): string {
  if (typeof value !== "object") return typeof value;
  if (types.isDate(value)) return "Date";
  return Object.getPrototypeOf(value) === Object.prototype
    ? "object"
    : (value!.constructor?.name ?? "an unnamed class");
}

/** The names of the sorts that a column holds besides null and undefined. */
export function namesIn(cells: readonly unknown[]): string[] {
  const names = new Set<string>();
  for (const cell of cells) if (cell !== null && cell !== undefined) names.add(nameOf(cell));
  return [...names];
}

/** The sort of a column. If it has none, a phrase for what it holds. */
export function sortOf(cells: readonly unknown[]): Sort | string {
  const name = namesIn(cells).sort().join(" and ") || "null";
  const present = (): unknown[] => cells.filter((cell) => cell !== null && cell !== undefined);
  if (LISTS.includes(name)) {
    const items = sortOf(present().flatMap(itemsOf));
    return typeof items === "string" ? `lists of ${items}` : { name, items };
  }
  if (RECORDS.includes(name)) {
    const keys = [...new Set(present().flatMap((cell) => Object.keys(fieldsOf(cell))))];
    const fields = keys.map((key): [string, Sort] => [key, sortOf(fieldCells(cells, key)) as Sort]);
    const odd = fields.find(([, sort]) => typeof sort === "string");
    return odd ? `objects whose ${odd[0]} is ${odd[1]}` : keys.length > 0 ? { name, fields } : "empty objects";
  }
  if (name === "Date" && present().some((date) => Number.isNaN(Number(date)))) return "dates, one of which is invalid";
  if (name !== "DuckDBDecimalValue") return Object.hasOwn(SCALARS, name) ? { name } : name;
  const { width, scale } = present()[0] as { width: number; scale: number };
  return { name, digits: [width, scale] };
}

export function fieldOf(name: string, { type }: Batch): Field {
  return { name, type, nullable: true };
}

/** Cells of a sort as one batch. */
export function batchOf(cells: readonly unknown[], sort: Sort): Batch {
  const validity = newBitmap(cells.length);
  let nullCount = 0;
  for (let row = 0; row < cells.length; row++) {
    if (cells[row] === null || cells[row] === undefined) nullCount++;
    else validity[row >> 3] |= 1 << (row & 7);
  }
  return { length: cells.length, nullCount, validity, ...buffersOf(cells, sort) };
}

function offsetsOf(sizes: number[]): Int32Array {
  const offsets = new Int32Array(sizes.length + 1);
  sizes.forEach((size, row) => (offsets[row + 1] = offsets[row] + size));
  return offsets;
}

function buffersOf(cells: readonly unknown[], sort: Sort): Partial<Batch> & Pick<Batch, "type"> {
  if (sort.items) {
    const lists = cells.map((cell) => (cell ? itemsOf(cell) : []));
    const child = batchOf(
      lists.flatMap((list) => list),
      sort.items,
    );
    const type = arrow.list(fieldOf("item", child) as never) as DataType;
    return { type, offsets: offsetsOf(lists.map(({ length }) => length)), children: [child] };
  }
  if (sort.fields) {
    const children = sort.fields.map(([key, inner]) => batchOf(fieldCells(cells, key), inner));
    const fields = children.map((child, at) => fieldOf(sort.fields![at][0], child));
    return { type: { typeId: arrow.Type.Struct, children: fields }, children };
  }
  const { type: typeOf, raw = (value: unknown) => value } = SCALARS[sort.name]!;
  const type = typeOf(sort);
  if (sort.name === "string") {
    const offsets = offsetsOf(cells.map((cell) => Buffer.byteLength((cell as string | null) ?? "")));
    const values = Buffer.allocUnsafeSlow(offsets.at(-1)!);
    cells.forEach((cell, row) => cell && values.write(cell as string, offsets[row]));
    return { type, offsets, values };
  }
  if (sort.name === "null") return { type };
  const values =
    sort.name === "boolean" ? newBitmap(cells.length) : new type.values!(cells.length * (sort.digits ? 2 : 1));
  const slots = values as unknown as Record<number, unknown>;
  cells.forEach((cell, row) => {
    if (cell === null || cell === undefined) return;
    const held = raw(cell as never);
    if (sort.digits) [slots[2 * row], slots[2 * row + 1]] = [held, (held as bigint) >> 64n];
    else if (sort.name === "boolean") (slots[row >> 3] as number) |= Number(held) << (row & 7);
    else slots[row] = held;
  });
  return { type, values };
}

/** Turns what flechette reads of such a batch into the cell that it was. */
export function reviver(sort: Sort, root?: string): (raw: unknown) => unknown {
  const { name, items, fields } = sort;
  const duckDb = name.startsWith("DuckDB") && loadPackage<Record<string, Function>>("@duckdb/node-api", root)[name];
  const inner = (items ? [items] : (fields ?? []).map(([, each]) => each)).map((each) => reviver(each, root));
  const parts = (raw: unknown): unknown => {
    if (items) return Array.from(raw as unknown[], inner[0]);
    if (fields) return Object.fromEntries(fields.map(([key], at) => [key, inner[at]((raw as Fields)[key])]));
    return SCALARS[name]!.back?.(raw as never, sort) ?? raw;
  };
  if (!duckDb) return (raw) => (raw === null ? null : parts(raw));
  const key = items ? "items" : fields && "entries";
  return (raw) =>
    raw === null ? null : Object.assign(Object.create(duckDb.prototype), key ? { [key]: parts(raw) } : parts(raw));
}
