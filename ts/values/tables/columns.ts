// Named columns of JavaScript values as an Arrow table, and back. Rows, columns and arquero's tables all go this way.
import { types } from "node:util";
import { float, int, Type } from "@uwdata/flechette";
import { narrowed } from "../duckdb.ts";
import { ValueError } from "../error.ts";
import { step } from "../path.ts";
import { cellsOf, type Convert, converter, milliseconds } from "./cells.ts";
import { type Batch, bit, type DataType, type IpcTable, isText } from "./ipc.ts";
import { batchOf, fieldOf, reviver, type Sort, sortOf } from "./sorts.ts";

export type NamedColumn = [name: string, cells: ArrayLike<unknown>];

/** How a column reads back: as dates, as a typed array, as its Arrow type says, or by its sort. */
export type ColumnLayout = "dates" | "typed" | "plain" | Sort;

const REMEDY = "Return a table with the types you want, or choose another `format`.";

export function refusal(path: string, what: string): ValueError {
  return new ValueError(`Cannot write the value as a table: ${path || "it"} is ${what}. ${REMEDY}`, path);
}

export function layoutOfColumn([name, cells]: NamedColumn): [ColumnLayout, Sort?] {
  if (types.isTypedArray(cells)) return ["typed"];
  const sort = sortOf(cells as unknown[]);
  if (typeof sort === "string") {
    const invalid = (cells as unknown[]).findIndex((cell) => types.isDate(cell) && Number.isNaN(+cell));
    throw refusal(step(name), invalid < 0 ? `a column of ${sort}` : `a column with an invalid Date in row ${invalid}`);
  }
  return [sort.name === "Date" ? "dates" : /^[a-z]/.test(sort.name) && !sort.fields ? "plain" : sort, sort];
}

/** Throws a `ValueError` for a column that no Arrow type holds. */
export function tableOfColumns(columns: NamedColumn[]): { table: IpcTable; layouts: ColumnLayout[] } {
  const described = columns.map(layoutOfColumn);
  const batches = columns.map(([, cells], at) => {
    const sort = described[at][1];
    return sort ? batchOf(cells as unknown[], sort) : typedBatch(cells as Float64Array);
  });
  const fields = batches.map((batch, at) => fieldOf(columns[at][0], batch));
  const children = batches.map((batch) => ({ type: batch.type, data: [batch] }));
  return { table: { schema: { fields }, children }, layouts: described.map(([layout]) => layout) };
}

function typedBatch(values: Float64Array): Batch {
  const [name, bytes] = [values[Symbol.toStringTag] as string, values.BYTES_PER_ELEMENT];
  const type = name.startsWith("Float") ? float((bytes >> 2) as 2) : int((8 * bytes) as 8, !name.includes("Uint"));
  return { type, length: values.length, nullCount: 0, values };
}

/** Another program's column has no layout. Its dates become `Date`s, and its integers numbers where those hold them. */
function foreignLeaf(type: DataType): Convert | undefined {
  if (type.typeId === Type.Date) return (ms: number) => new Date(ms);
  if (type.typeId === Type.Timestamp) return (ticks: bigint) => new Date(milliseconds(ticks, type.unit!)[0]);
  if (type.typeId === Type.Decimal) return (scaled: bigint) => Number(`${scaled}e${-type.scale!}`);
  return type.bitWidth === 64 ? narrowed : undefined;
}

/** The cells of a column that `tableOfColumns` made. */
export function cellsAs(
  table: IpcTable,
  index: number,
  layout: ColumnLayout | undefined,
  root?: string,
): ArrayLike<unknown> {
  const { type, data } = table.children[index];
  if (layout === undefined) return cellsOf(table, index, converter(type, foreignLeaf));
  if (layout === "plain") return isText(type) ? data.flatMap(textsOf) : cellsOf(table, index, (raw) => raw);
  if (layout !== "typed") return cellsOf(table, index, reviver(layout === "dates" ? { name: "Date" } : layout, root));
  const cells = new type.values!(data.reduce((sum, { length }) => sum + length, 0)) as Float64Array;
  data.reduce((at, { values, length }) => (cells.set(values as Float64Array, at), at + length), 0);
  return cells;
}

/** Unlike flechette's own reading, this keeps a byte-order mark. */
function textsOf(batch: Batch): (string | null)[] {
  const { length, nullCount, validity, values, offsets } = batch;
  const bytes = Buffer.from(values!.buffer, values!.byteOffset, values!.byteLength);
  return Array.from({ length }, (_, row) =>
    nullCount > 0 && !bit(validity!, row)
      ? null
      : bytes.toString("utf8", Number(offsets![row]), Number(offsets![row + 1])),
  );
}
