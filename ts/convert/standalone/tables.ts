// oxlint-disable-next-line no-explicit-any -- the script has no types of packages that it may not use
export type AnyTable = any;

/** Whether a value is an Arrow, Polars or arquero table. */
export function isTable(value: AnyTable): boolean {
  return (
    Object(value) === value &&
    Boolean(isPolars(value) || (value.numRows !== undefined && (value.getChild || value.reify)))
  );
}

function isPolars(value: AnyTable): boolean {
  return process.getBuiltinModule("node:util").types.isProxy(value) && Boolean(value._df ?? value._s);
}

/** A table's rows as objects, with the cells that its package gives. */
export function rowsOf(table: AnyTable): Record<string, unknown>[] {
  if (isPolars(table)) return (table._s ? table.toFrame() : table).toRecords();
  return table.reify ? table.objects() : table.toArray();
}

/** These rows of a table, as a table of its kind. */
export function take(table: AnyTable, rows: number[]): AnyTable {
  if (table._s) return table.gather(rows);
  if (table.reify && !isPolars(table)) return table.reify(rows.map((row) => table.indices()[row]));
  const runs: [number, number][] = [];
  for (const row of rows) {
    if (runs.at(-1)?.[1] === row) runs.at(-1)![1]++;
    else runs.push([row, row + 1]);
  }
  if (runs.length === 0) return table.slice(0, 0);
  if (isPolars(table)) {
    const parts = runs.map(([start, end]) => table.slice(start, end - start));
    return parts.reduce((all, part) => (all._df.vstackMut(part._df), all)).rechunk();
  }
  return new table.constructor(
    table.schema,
    runs.flatMap(([start, end]) => table.slice(start, end).batches),
  );
}
