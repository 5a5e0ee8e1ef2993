import { types } from "node:util";
import { tableKindOf } from "../../values/tables/recognise.ts";
import { type TableView, viewTable } from "../../values/tables/view.ts";
import { withoutArrow } from "./arrow.ts";
import { cellRows } from "./tables.ts";

/** A value seen as a table. A list of lists has no `columns`. */
export interface Rows {
  columns?: string[];
  length: number;
  row(at: number): unknown[];
}

type Fields = Record<string, unknown>;

/** Whether `value` is a plain object or an instance of a user's class. */
export function isRecord(value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function isList(value: unknown): value is ArrayLike<unknown> & Iterable<unknown> {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** Records as rows, with every key that any of them has. */
export function recordRows(records: readonly Fields[]): Rows {
  const keys = new Set<string>();
  for (const record of records) for (const key of Object.keys(record)) keys.add(key);
  const columns = [...keys];
  const field = (record: Fields, key: string): unknown => (Object.hasOwn(record, key) ? record[key] : undefined);
  return { columns, length: records.length, row: (at) => columns.map((key) => field(records[at], key)) };
}

/** Tables as one, with every column that any of them has. Rows must be read in order. */
function tableRows(views: TableView[]): Rows {
  const names = views.map(({ columns }) => columns.map(({ name }) => name));
  const columns = views.length === 1 ? names[0] : [...new Set(names.flat())];
  let [table, first, rows] = [0, 0, cellRows(views[0])];
  const row = (at: number): unknown[] => {
    while (at >= first + rows.length) [first, rows] = [first + rows.length, cellRows(views[++table])];
    const cells = rows.at(at - first);
    return views.length === 1 ? cells : columns.map((name) => cells[names[table].indexOf(name)]);
  };
  return { columns, length: views.reduce((sum, { height }) => sum + height, 0), row };
}

function listRows(items: unknown[]): Rows {
  if (items.every(isRecord)) return recordRows(items);
  if (!items.every(isList)) return { columns: ["value"], length: items.length, row: (at) => [items[at]] };
  // A family whose members are tables reads as one table.
  const tables = items.every((item) => Array.isArray(item) && item.every(isRecord));
  return tables ? recordRows(items.flat() as Fields[]) : { length: items.length, row: (at) => Array.from(items[at]) };
}

function objectRows(record: Fields): Rows {
  const values = Object.values(record);
  const columnar =
    values.length > 0 && values.every(isList) && values.every(({ length }) => length === values[0].length);
  if (!columnar) return recordRows([record]);
  return { columns: Object.keys(record), length: values[0].length, row: (at) => values.map((column) => column[at]) };
}

/** Any value as a table. */
export function toRows(value: unknown): Rows {
  const parts: unknown[] = Array.isArray(value) ? value : [value];
  if (parts.length > 0 && parts.findIndex((part) => !tableKindOf(part)) < 0)
    return tableRows(parts.map((part) => viewTable(part)!));
  if (types.isTypedArray(value)) return { columns: ["value"], length: value.length, row: (at) => [value[at]] };
  if (types.isMap(value)) return recordRows(Array.from(value, ([key, item]) => ({ key, value: item })));
  if (Array.isArray(value) || types.isSet(value)) return listRows(Array.from(value, withoutArrow));
  return isRecord(value) ? objectRows(value) : { columns: ["value"], length: 1, row: () => [value] };
}
