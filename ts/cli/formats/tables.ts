// Tables as rows that are converted a block at a time, so that printing millions takes little memory.
import { tableKindOf } from "../../values/tables/recognise.ts";
import { type TableView, viewTable } from "../../values/tables/view.ts";
import { withoutArrow } from "./arrow.ts";

/** A list whose items are made as they are asked for. */
export class LazyList<T = unknown> {
  readonly length: number;
  readonly at: (index: number) => T;

  constructor(length: number, at: (index: number) => T) {
    this.length = length;
    this.at = at;
  }
}

const BLOCK = 8192;

/** A table's rows of cells. Reading them in order is cheap. */
export function cellRows({ height, rows }: TableView): LazyList<unknown[]> {
  let [start, block]: [number, unknown[][]] = [0, []];
  return new LazyList(height, (at) => {
    if (at < start || at >= start + block.length) [start, block] = [at, rows(at, at + BLOCK)];
    return block[at - start];
  });
}

/** What stands for a table in JSON: an object for each row, or the cells of a series. */
export function jsonRows(table: unknown): LazyList {
  const kind = tableKindOf(table);
  if (kind === "arrow") {
    // Its cells are the package's own, such as a bigint for every 64-bit integer.
    const arrow = table as { numRows: number; get(at: number): unknown };
    return new LazyList(arrow.numRows, (at) => withoutArrow(arrow.get(at)));
  }
  const view = viewTable(table)!;
  const { length, at: row } = cellRows(view);
  if (kind === "polars-series") return new LazyList(length, (at) => row(at)[0]);
  return new LazyList(length, (at) =>
    Object.fromEntries(row(at).map((cell, column) => [view.columns[column].name, cell])),
  );
}
