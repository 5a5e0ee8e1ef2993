import { isDeepStrictEqual, types } from "node:util";
import type * as Arquero from "arquero";
import { narrowed, plainCell } from "../duckdb.ts";
import { loadPackage } from "../packages.ts";
import { step } from "../path.ts";
import { canonical } from "./canonical.ts";
import { cellsAs, type ColumnLayout, type NamedColumn, refusal, tableOfColumns } from "./columns.ts";
import { layoutOf, readIpc } from "./ipc.ts";
import { type Kind, rowsOfGroups, type TableView } from "./kind.ts";
import { namesIn } from "./sorts.ts";

type Table = Arquero.ColumnTable;

/** The rows that a table shows, in their order, and what its verbs need besides. Filtered rows are gone. */
interface Data {
  columns: NamedColumn[];
  /** Each row's group, and for each name that it is grouped by, each group's value. */
  groups?: { keys: Uint32Array; by: [name: string, values: unknown[]][] };
  /** For an ordered table, each row's rank. Window functions tell ties by it. */
  ranks?: Uint32Array;
  params?: object;
}

interface Layout {
  kind: "arquero";
  columns: ColumnLayout[];
  names: string[];
  groupedBy?: string[];
}

/** How many rows decide the type that is shown for a column of any values. */
const SAMPLE = 1000;

/** A typed array stays one. */
function cellsAt(table: Table, name: string, rows: Uint32Array): ArrayLike<unknown> {
  const column = table.column(name)!;
  if (!types.isTypedArray(column)) return Array.from(rows, (row) => column.at(row));
  const cells = new (column.constructor as Float64ArrayConstructor)(rows.length);
  for (let at = 0; at < rows.length; at++) cells[at] = column[rows[at]] as number;
  return cells;
}

/** Groups keep their order, which is that of `rollup`'s rows. Those without a row are dropped. */
function groupsAt(table: Table, rows: Uint32Array): Data["groups"] {
  const groups = table.groups();
  if (!groups) return undefined;
  const used = Uint32Array.from(new Set(rows.map((row) => groups.keys[row]))).sort();
  const numbers = new Map(Array.from(used, (key, number) => [key, number]));
  const valuesOf = (at: number): unknown[] => Array.from(used, (key) => groups.get[at](groups.rows[key], table.data()));
  return {
    keys: rows.map((row) => numbers.get(groups.keys[row])!),
    by: groups.names.map((name, at) => [name, valuesOf(at)]),
  };
}

function ranksAt(table: Table, rows: Uint32Array): Uint32Array | undefined {
  const compare = table.comparator();
  if (!compare) return undefined;
  let rank = 0;
  return rows.map((row, at) => (at > 0 && compare(rows[at - 1], row, table.data()) !== 0 ? ++rank : rank));
}

function dataAt(table: Table, rows: Uint32Array): Data {
  return {
    columns: table.columnNames().map((name) => [name, cellsAt(table, name, rows)]),
    groups: groupsAt(table, rows),
    ranks: ranksAt(table, rows),
    params: table.params() as object | undefined,
  };
}

/** A table as storable data. */
export function arqueroData(table: unknown): unknown {
  return dataAt(table as Table, (table as Table).indices());
}

/** The table that `arqueroData` was given. */
export function arqueroOf(data: unknown, root?: string): Table {
  const { columns, groups, ranks, params } = data as Data;
  const { ColumnTable } = loadPackage<typeof Arquero>("arquero", root);
  const order = ranks && ((a: number, b: number): number => ranks[a] - ranks[b]);
  const names = columns.map(([name]) => name);
  return new ColumnTable(
    Object.fromEntries(columns) as never,
    names,
    undefined,
    groups && groupSpec(groups),
    order,
    params,
  );
}

function groupSpec({ keys, by }: NonNullable<Data["groups"]>): ReturnType<Table["groups"]> {
  const rows = Array<number>(by[0][1].length);
  for (let row = keys.length - 1; row >= 0; row--) rows[keys[row]] = row;
  const get = by.map(
    ([, values]) =>
      (row: number) =>
        values[keys[row]],
  );
  return { keys, rows, get, names: by.map(([name]) => name), size: rows.length };
}

/** A file keeps only the names that a table is grouped by, so those must be its columns. */
function groupedBy({ columns, groups }: Data): string[] | undefined {
  for (const [name, values] of groups?.by ?? []) {
    const cells = columns.find(([each]) => each === name)?.[1];
    if (cells && groups!.keys.every((key, row) => isDeepStrictEqual(values[key], cells[row]))) continue;
    throw refusal("", `grouped by "${name}", which is not one of its columns (derive it first, or ungroup)`);
  }
  return groups?.by.map(([name]) => name);
}

function shownCell(cell: unknown): unknown {
  if (typeof cell === "bigint") return narrowed(cell);
  return types.isDate(cell) ? cell.toJSON() : (plainCell(cell) ?? null);
}

function shownColumn(name: string, sample: ArrayLike<unknown>): TableView["columns"][0] {
  if (types.isTypedArray(sample)) {
    return { name, type: sample[Symbol.toStringTag].replace(/^Big|Array$/g, "").toLowerCase(), numeric: true };
  }
  const type =
    namesIn(sample as unknown[])
      .sort()
      .join(" | ") || "null";
  return { name, type, numeric: type === "number" || type === "bigint" };
}

export const arquero: Kind<Table> = {
  height: (table) => table.numRows(),
  names: (table) => table.columnNames(),
  column: (table, name) => cellsAt(table, name, table.indices()),
  select: (table, name) => table.select(name),
  slice: (table, start, end, root) => arqueroOf(dataAt(table, table.indices().subarray(start, end)), root),
  *partition(table, groups, count, root) {
    const indices = table.indices();
    for (const rows of rowsOfGroups(groups, count)) {
      yield arqueroOf(
        dataAt(
          table,
          Uint32Array.from(rows, (row) => indices[row]),
        ),
        root,
      );
    }
  },
  toIpc(table, options) {
    const data = dataAt(table, table.indices());
    for (const [name, cells] of data.columns) {
      const isWide = (cell: unknown): boolean => typeof cell === "bigint" && BigInt.asIntN(64, cell) !== cell;
      if (Array.isArray(cells) && cells.some(isWide)) throw refusal(step(name), "a column of integers beyond 64 bits");
    }
    const { table: made, layouts } = tableOfColumns(data.columns);
    const layout = options.layout && {
      kind: "arquero",
      columns: layouts,
      names: table.columnNames(),
      groupedBy: groupedBy(data),
    };
    return canonical(made, { ...options, layout });
  },
  fromIpc(bytes, root) {
    const read = readIpc(bytes);
    const layout = layoutOf<Layout>(read.schema);
    const names = layout?.names ?? read.schema.fields.map(({ name }) => name);
    const table = arqueroOf(
      { columns: names.map((name, at) => [name, cellsAs(read, at, layout?.columns[at], root)]) },
      root,
    );
    return layout?.groupedBy ? table.groupby(layout.groupedBy) : table;
  },
  view(table) {
    const [names, indices] = [table.columnNames(), table.indices()];
    const columns = names.map((name) => table.column(name)!);
    return {
      height: table.numRows(),
      columns: names.map((name) => shownColumn(name, cellsAt(table, name, indices.subarray(0, SAMPLE)))),
      groupedBy: table.groups()?.names,
      rows: (start, end) =>
        Array.from(indices.subarray(start, end), (row) => columns.map((column) => shownCell(column.at(row)))),
    };
  },
};
