// Cuts a table into tables of its kind.
import { ValueError } from "../error.ts";
import { kindOf } from "./kinds.ts";

/** Gives a row's key its identity, or throws if it cannot be a key. */
export type Identify = (key: unknown, row: number) => unknown;

export function heightOf(table: unknown): number {
  return kindOf(table).height(table);
}

export function sliceOf(table: unknown, start: number, end: number, root?: string): unknown {
  return kindOf(table).slice(table, start, end, root);
}

/** A column's keys. A date is its text, where the package would give a number or an instant. */
function keysIn(table: unknown, name: string, root?: string): ArrayLike<unknown> {
  const kind = kindOf(table);
  const { columns, height, rows } = kind.view(kind.select(table, name, root), root);
  return /^(date|timestamp)/.test(columns[0].type) ? rows(0, height).map(([cell]) => cell) : kind.column(table, name);
}

/** Each row's key. A row is only a way to its cells: a column is converted when the function first reads it. */
function keysBy(table: unknown, keyOf: (row: unknown) => unknown): unknown[] {
  const kind = kindOf(table);
  const [names, columns] = [kind.names(table), new Map<string | symbol, ArrayLike<unknown> | undefined>()];
  const get = ({ row }: { row: number }, name: string | symbol): unknown => {
    if (!columns.has(name))
      columns.set(name, names.includes(name as string) ? kind.column(table, name as string) : undefined);
    return columns.get(name)?.[row];
  };
  const handler: ProxyHandler<{ row: number }> = {
    get,
    has: (_, name) => names.includes(name as string),
    ownKeys: () => names,
    getOwnPropertyDescriptor: (at, name) =>
      names.includes(name as string) ? { value: get(at, name), enumerable: true, configurable: true } : undefined,
  };
  return Array.from({ length: kind.height(table) }, (_, row) => keyOf(new Proxy({ row }, handler)));
}

/** The rows that share a key, with that key, in the order of their first rows. `by` is a column's name or a function. */
export function* groupsOf(
  table: unknown,
  by: string | ((row: unknown) => unknown),
  identify: Identify,
  root?: string,
): Generator<[key: unknown, part: unknown]> {
  const kind = kindOf(table);
  if (typeof by === "string" && !kind.names(table).includes(by)) {
    throw new ValueError(`There is no column "${by}" to group by. The columns are: ${kind.names(table).join(", ")}.`);
  }
  if (kind.height(table) === 0) return;
  if (typeof by === "string" && kind.partitionBy) {
    for (const part of kind.partitionBy(table, by, root)) {
      yield [identify(kind.view(kind.select(part, by, root), root).rows(0, 1)[0][0], 0), part];
    }
    return;
  }
  const keys = typeof by === "string" ? keysIn(table, by, root) : keysBy(table, by);
  const numbers = new Map<unknown, number>();
  const groups = new Uint32Array(keys.length).map((_, row) => {
    const key = identify(keys[row], row);
    return numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
  });
  const distinct = numbers.keys();
  for (const part of kind.partition(table, groups, numbers.size, root)) yield [distinct.next().value, part];
}
