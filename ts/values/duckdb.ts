import { types } from "node:util";

/** The class of one of the values that DuckDB puts in its rows, such as `DuckDBDateValue`, or of one of its types. */
export function duckDbClassOf(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null || types.isProxy(value)) return undefined;
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof name === "string" && /^DuckDB\w+(Value|Type)$/.test(name) ? name : undefined;
}

/** A list or struct of DuckDB's as an array or object, and any other of its values as text. The rest is left as it is. */
export function plainCell(value: unknown): unknown {
  const className = duckDbClassOf(value);
  if (className === undefined) return value;
  const { items, entries, value: inner } = value as { items?: unknown[]; entries?: object; value?: unknown };
  if (items) return items.map(innerCell);
  if (/Union|Variant/.test(className)) return plainCell(inner);
  if (!entries) return String(value);
  if (Array.isArray(entries)) return entries.map((entry) => [innerCell(entry.key), innerCell(entry.value)]);
  return Object.fromEntries(Object.entries(entries).map(([key, part]) => [key, innerCell(part)]));
}

/** A number if one can hold it. */
export function narrowed(integer: bigint | number): bigint | number {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}

function innerCell(value: unknown): unknown {
  return typeof value === "bigint" ? narrowed(value) : plainCell(value);
}
