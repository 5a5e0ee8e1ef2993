/** A table as it is shown or compared. */
export interface TableView {
  height: number;
  columns: { name: string; type: string; numeric: boolean }[];
  /** The names that an arquero table is grouped by. */
  groupedBy?: string[];
  /**
   * Some rows, as plain cells. An integer is a bigint only if a number cannot hold it, and dates, times and decimals
   * are exact text. The cost follows the number of rows.
   */
  rows(start: number, end: number): unknown[][];
}

/** How a table is written as Arrow. */
export interface IpcOptions {
  /** The project's folder, where packages are looked for. */
  root?: string;
  /** Applied to every float. */
  round?: (value: number) => number;
  /** Write all strings and bytes with 32-bit offsets, which every reader of Arrow knows. */
  plainStrings?: boolean;
  /** Added to the schema's metadata, for a file that must say what it was made from. */
  layout?: object;
  /** Default: an IPC file. */
  stream?: boolean;
  /** The rows of a record batch, if not the usual number. */
  batchRows?: number;
}

/** What rmake does with one package's tables. */
export interface Kind<T> {
  height(table: T): number;
  names(table: T): string[];
  /** A column's cells, as its package gives them. */
  column(table: T, name: string): ArrayLike<unknown>;
  /** A table of one column. */
  select(table: T, name: string, root?: string): T;
  slice(table: T, start: number, end: number, root?: string): T;
  /** For each number below `count`, the rows that have it in `groups`. They are numbered by their first rows. */
  partition(table: T, groups: Uint32Array, count: number, root?: string): Iterable<T>;
  /** The rows that share a value of a column, in the order of their first rows, if the package can find them itself. */
  partitionBy?(table: T, name: string, root?: string): Iterable<T>;
  /** Equal tables give equal bytes. */
  toIpc(table: T, options: IpcOptions): Uint8Array[];
  /** The table may point into `bytes`. */
  fromIpc(bytes: Uint8Array, root?: string): T;
  view(table: T, root?: string): TableView;
}

/** The rows of each group, in order. */
export function rowsOfGroups(groups: Uint32Array, count: number): Int32Array[] {
  const ends = new Uint32Array(count + 1);
  for (const group of groups) ends[group + 1]++;
  for (let group = 0; group < count; group++) ends[group + 1] += ends[group];
  const [rows, next] = [new Int32Array(groups.length), ends.slice()];
  for (let row = 0; row < groups.length; row++) rows[next[groups[row]]++] = row;
  return Array.from({ length: count }, (_, group) => rows.subarray(ends[group], ends[group + 1]));
}
