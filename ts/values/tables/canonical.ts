// Arrow bytes that depend only on a table's content: not on its chunks, on what it was sliced from, on what lies under
// its nulls, or on how its dictionaries are numbered.
import type { Segment } from "./buffers.ts";
import { type Copier, copierOf, type Copying, sorted } from "./copiers.ts";
import { type Column, heightOf, type IpcTable, LAYOUT_KEY, type Schema, writeIpc } from "./ipc.ts";
import type { IpcOptions } from "./kind.ts";

/** The rows of every record batch but the last. Stored bytes, and so their hashes, depend on it. */
export const BATCH_ROWS: number = 1 << 18;

let counting = new Int32Array(0);

/** The numbers from `start` up to `end`. */
function run(start: number, end: number): Int32Array {
  if (counting.length < end) counting = new Int32Array(Math.max(end, 2 * counting.length)).map((_, at) => at);
  return counting.subarray(start, end);
}

/** Rows of a table, for any of its columns: in each record batch, the rows that are wanted from it. */
type Selection = { batch: number; rows: Int32Array; isRun: boolean }[];

/** Writes a table batch by batch. It copies what it is given. */
export class CanonicalWriter {
  readonly #copying: Copying;
  readonly #schema: Schema;
  readonly #copiers: Copier[];
  readonly #columns: Column[];

  constructor({ fields, metadata }: Schema, options: IpcOptions) {
    this.#copying = { ...options, dictionaries: [] };
    this.#copiers = fields.map((field) => copierOf(field, this.#copying));
    this.#columns = this.#copiers.map(({ field }) => ({ type: field.type, data: [] }));
    const kept = new Map(metadata);
    if (options.layout) kept.set(LAYOUT_KEY, JSON.stringify(options.layout));
    else kept.delete(LAYOUT_KEY);
    this.#schema = { fields: this.#copiers.map(({ field }) => field), metadata: sorted(kept) };
  }

  /** Adds a range of rows as one record batch. */
  addRange(table: IpcTable, start: number, end: number): void {
    this.#add(table, (first, last) => {
      const [from, to] = [Math.max(start, first), Math.min(end, last)];
      return { rows: from < to ? run(from - first, to - first) : run(0, 0), isRun: true };
    });
  }

  /** Adds these rows, which must be in order, as one record batch. */
  addRows(table: IpcTable, rows: Int32Array): void {
    let to = 0;
    this.#add(table, (first, last) => {
      const from = to;
      while (to < rows.length && rows[to] < last) to++;
      return { rows: rows.slice(from, to).map((row) => row - first), isRun: false };
    });
  }

  finish(): Uint8Array[] {
    for (const dictionary of this.#copying.dictionaries) dictionary.finish();
    return writeIpc({ schema: this.#schema, children: this.#columns }, this.#copying.stream);
  }

  #add({ children }: IpcTable, choose: (first: number, last: number) => Omit<Selection[0], "batch">): void {
    if (this.#copiers.length === 0) return;
    let first = 0;
    const selection: Selection = children[0].data.map(({ length }, batch) => ({
      batch,
      ...choose(first, (first += length)),
    }));
    // An ordered dictionary counts even where there is no row.
    const wanted = selection.filter(({ batch, rows }) => rows.length > 0 || batch === 0);
    this.#copiers.forEach(({ copy }, column) => {
      const batches = children[column].data;
      this.#columns[column].data.push(copy(wanted.map((each): Segment => ({ ...each, batch: batches[each.batch] }))));
    });
  }
}

/** The start and end of each record batch. An empty table has one. */
export function* batchRanges(height: number, { batchRows = BATCH_ROWS }: IpcOptions): Generator<[number, number]> {
  let start = 0;
  do yield [start, Math.min(start + batchRows, height)];
  while ((start += batchRows) < height);
}

/** A whole table's bytes. */
export function canonical(table: IpcTable, options: IpcOptions): Uint8Array[] {
  const writer = new CanonicalWriter(table.schema, options);
  for (const [start, end] of batchRanges(heightOf(table), options)) writer.addRange(table, start, end);
  return writer.finish();
}

/** A schema with the names that its package knows. Arrow's readers drop a byte-order mark from one. */
export function named(schema: Schema, names: string[]): Schema {
  return { ...schema, fields: schema.fields.map((field, at) => ({ ...field, name: names[at] })) };
}
