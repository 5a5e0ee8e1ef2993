// Arrow's types and cells as people read them.
import { DateUnit, Type } from "@uwdata/flechette";
import { narrowed } from "../duckdb.ts";
import { type DataType, type Field, type IpcTable, isBytes, isText } from "./ipc.ts";
import type { TableView } from "./kind.ts";

const UNITS = ["s", "ms", "us", "ns"];
const NAMES = new Map(Object.entries(Type).map(([name, id]): [number, string] => [id, name.toLowerCase()]));

/** Turns what flechette reads into a cell. It is not called for a null. */
export type Convert = (raw: never) => unknown;

export function typeName(type: DataType): string {
  if (isText(type)) return "string";
  if (isBytes(type) || type.typeId === Type.FixedSizeBinary) return "binary";
  switch (type.typeId) {
    case Type.Int:
      return `${type.signed ? "" : "u"}int${type.bitWidth}`;
    case Type.Float:
      return `float${16 << type.precision!}`;
    case Type.Decimal:
      return `decimal(${type.precision},${type.scale})`;
    case Type.Timestamp:
      return `timestamp[${[UNITS[type.unit!], type.timezone].filter(Boolean).join(", ")}]`;
    case Type.Duration:
      return `duration[${UNITS[type.unit!]}]`;
    case Type.Dictionary:
      return `category<${typeName(type.dictionary!)}>`;
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
      return `list<${typeName(type.children![0].type)}>`;
    default:
      return NAMES.get(type.typeId)!;
  }
}

export function columnOf({ name, type }: Field): TableView["columns"][0] {
  const { typeId } = type.dictionary ?? type;
  return { name, type: typeName(type), numeric: ([Type.Int, Type.Float, Type.Decimal] as number[]).includes(typeId) };
}

function decimalText(scaled: bigint | number, scale: number): string {
  if (scale <= 0) return String(BigInt(scaled) * 10n ** BigInt(-scale));
  const digits = String(scaled < 0 ? -scaled : scaled).padStart(scale + 1, "0");
  return `${scaled < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Whole milliseconds, rounded down, and the nanoseconds beyond them. */
export function milliseconds(ticks: bigint | number, unit: number): [number, number] {
  const nanos = BigInt(ticks) * 1000n ** BigInt(3 - unit);
  const beyond = ((nanos % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return [Number((nanos - beyond) / 1_000_000n), Number(beyond)];
}

/** ISO 8601, with as many more digits than milliseconds as it needs. */
function instantText(ticks: bigint | number, unit: number): string {
  const [ms, nanos] = milliseconds(ticks, unit);
  const text = new Date(ms).toJSON() as string | null;
  if (text === null) return String(ticks);
  return nanos === 0 ? text : `${text.slice(0, -1)}${String(nanos).padStart(6, "0").replace(/000$/, "")}Z`;
}

function plainLeaf(type: DataType): Convert | undefined {
  switch (type.typeId) {
    case Type.Int:
    case Type.Duration:
      return narrowed;
    case Type.Decimal:
      return (scaled: bigint) => decimalText(scaled, type.scale!);
    case Type.Date:
      return (ms: number) => instantText(ms, 1).replace(type.unit === DateUnit.DAY ? /T.*/ : /T00:00:00.000Z/, "");
    case Type.Timestamp:
      return (ticks: bigint) => instantText(ticks, type.unit!);
    case Type.Time:
      return (ticks: bigint) =>
        instantText(ticks, type.unit!)
          .slice(11, -1)
          .replace(/\.000$/, "");
    case Type.Interval:
      return (parts: number | Int32Array) => (typeof parts === "number" ? parts : Array.from(parts));
    default:
      return undefined;
  }
}

/** Converts cells of a type, nested ones too. `leaf` gives the conversion for a type that needs one. */
export function converter(
  type: DataType,
  leaf: (type: DataType) => Convert | undefined = plainLeaf,
): (raw: unknown) => unknown {
  if (type.dictionary) return converter(type.dictionary, leaf);
  const convert = leaf(type) ?? nested(type, leaf) ?? ((raw: unknown) => raw);
  return (raw) => (raw === null ? null : convert(raw as never));
}

function nested({ typeId, children }: DataType, leaf: (type: DataType) => Convert | undefined): Convert | undefined {
  if (!children || typeId === Type.Union) return undefined;
  const inner = (typeId === Type.Map ? children[0].type.children! : children).map(({ type }) => converter(type, leaf));
  if (typeId === Type.Map) return (pairs: unknown[][]) => pairs.map(([key, value]) => [inner[0](key), inner[1](value)]);
  if (typeId !== Type.Struct) return (items: unknown[]) => Array.from(items, inner[0]);
  return (record: Record<string, unknown>) =>
    Object.fromEntries(children.map(({ name }, at) => [name, inner[at](record[name])]));
}

/** A column's cells. */
export function cellsOf(table: IpcTable, index: number, convert?: (raw: unknown) => unknown): unknown[] {
  const { type, data } = table.children[index];
  const [cells, cellOf]: [unknown[], (raw: unknown) => unknown] = [[], convert ?? converter(type)];
  for (const batch of data) for (let row = 0; row < batch.length; row++) cells.push(cellOf(batch.at!(row)));
  return cells;
}

/** The view of a table whose package can give any range of its rows as Arrow. */
export function viewThrough(
  height: number,
  names: string[],
  read: (start: number, end: number) => IpcTable,
): TableView {
  return {
    height,
    columns: read(0, 0).schema.fields.map((field, at) => ({ ...columnOf(field), name: names[at] })),
    rows(start, end) {
      if (start >= Math.min(end, height)) return [];
      const table = read(start, Math.min(end, height));
      const columns = table.children.map((_, index) => cellsOf(table, index));
      return columns[0].map((_, row) => columns.map((cells) => cells[row]));
    },
  };
}
