// apache-arrow's buffers as the batches that flechette would read. Its own writer leaves out an empty dictionary, and
// mixes up the dictionaries of tables that were joined.
import { Type } from "@uwdata/flechette";
import type * as Arrow from "apache-arrow";
import { type Batch, bit, type Column, type DataType, type IpcTable, newBitmap, type Schema } from "./ipc.ts";

/** By the dictionary that they stand for, so that a dictionary which batches share is seen to be one. */
const dictionaries = new WeakMap<Arrow.Vector, Column>();

/** A slice shares its bitmaps with the whole, and starts at an offset in them. */
function rebased(bitmap: Uint8Array, { offset, length }: Arrow.Data): Uint8Array {
  if (offset === 0) return bitmap;
  const moved = newBitmap(length);
  for (let at = 0; at < length; at++) if (bit(bitmap, offset + at)) moved[at >> 3] |= 1 << (at & 7);
  return moved;
}

function dictionaryOf(vector: Arrow.Vector, type: DataType): Column {
  if (!dictionaries.has(vector))
    dictionaries.set(vector, { type, data: vector.data.map((each) => batchOf(each, type)) });
  return dictionaries.get(vector)!;
}

function batchOf(data: Arrow.Data, type: DataType): Batch {
  const nullCount = type.typeId !== Type.Union && data.nullBitmap?.length ? data.nullCount : 0;
  const isView = type.typeId === Type.Utf8View || type.typeId === Type.BinaryView;
  return {
    type,
    length: data.length,
    nullCount,
    validity: nullCount > 0 ? rebased(data.nullBitmap, data) : undefined,
    values: type.typeId === Type.Bool ? rebased(data.values as Uint8Array, data) : data.values,
    offsets: data.valueOffsets,
    data: isView ? [...data.variadicBuffers] : undefined,
    typeIds: data.typeIds as Int8Array,
    children: type.children?.map((child, at) => batchOf(data.children[at], child.type)),
    dictionary: type.dictionary && dictionaryOf(data.dictionary!, type.dictionary),
  };
}

/** It points into the table's buffers. Its batches have no `at`. */
export function batchesOf({ batches }: Arrow.Table, schema: Schema): IpcTable {
  const filled = batches.filter(({ numRows }) => numRows > 0);
  const children = schema.fields.map(({ type }, at) => ({
    type,
    data: filled.map(({ data }) => batchOf(data.children[at], type)),
  }));
  return { schema, children };
}
