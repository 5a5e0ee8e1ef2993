// Copies rows of a column of any type into a batch that depends only on what those rows hold.
import { binary, Type, UnionMode, utf8 } from "@uwdata/flechette";
import { ValueError } from "../error.ts";
import {
  bitsOf,
  copyFixed,
  copyVariable,
  lengthOf,
  markNulls,
  offsetsOf,
  packedOffsets,
  type Segment,
  viewsOf,
  widened,
} from "./buffers.ts";
import { Dictionary } from "./dictionary.ts";
import { type Batch, type DataType, type Field, isBytes, isText, widthOf } from "./ipc.ts";
import type { IpcOptions } from "./kind.ts";

/** Copies the batches of one column. */
export interface Copier {
  /** As it is written. */
  field: Field;
  copy(segments: Segment[]): Batch;
}

/** What the copiers of one table share. */
export interface Copying extends IpcOptions {
  dictionaries: Dictionary[];
}

/** A type as it is written, and the buffers besides the validity for rows whose nulls are marked. */
type Layout = [type: DataType, fill: (segments: Segment[]) => Partial<Batch>];

const NO_BYTES = new Uint8Array(0);

export function copierOf(field: Field, copying: Copying): Copier {
  const [type, fill] = layoutOf(field, copying);
  const copy = (given: Segment[]): Batch => {
    const [segments, length] = [given.map(markNulls), lengthOf(given)];
    const valid = segments.every(({ isRun }) => isRun) ? undefined : bitsOf(segments, false);
    const nullCount = valid ? length - valid.count : 0;
    return { type, length, nullCount, validity: nullCount > 0 ? valid!.bitmap : NO_BYTES, ...fill(segments) };
  };
  return { field: { ...field, type, metadata: sorted(field.metadata) }, copy };
}

/** Metadata has no order, and some writers give it a random one. */
export function sorted(metadata: Field["metadata"]): Field["metadata"] {
  return metadata?.size ? new Map([...metadata].sort(([a], [b]) => (a < b ? -1 : 1))) : null;
}

function layoutOf(field: Field, copying: Copying): Layout {
  const { type } = field;
  if (type.typeId === Type.Null) return [type, (segments) => ({ nullCount: lengthOf(segments) })];
  if (type.typeId === Type.Bool) return [type, (segments) => ({ values: bitsOf(segments, true).bitmap })];
  if (type.typeId === Type.Dictionary) return dictionary(field, copying);
  if (isText(type) || isBytes(type)) return variable(type, copying);
  if (widthOf(type) !== undefined) return fixed(type, copying);
  const copiers = type.children!.map((child) => copierOf(child, copying));
  const written = { ...type, children: copiers.map((copier) => copier.field) };
  const children = (segments: Segment[], rowsOf: (segment: Segment, child: number) => Int32Array): Batch[] =>
    copiers.map(({ copy }, child) =>
      copy(segments.map((each) => ({ batch: each.batch.children![child], rows: rowsOf(each, child), isRun: false }))),
    );
  switch (type.typeId) {
    case Type.Struct:
      return [written, (segments) => ({ children: children(segments, ({ rows }) => rows) })];
    case Type.FixedSizeList:
      return [written, (segments) => ({ children: children(segments, ({ rows }) => fixedItems(rows, type.stride!)) })];
    case Type.List:
    case Type.LargeList:
    case Type.Map:
      return [
        written,
        (segments) => ({ offsets: widened(packedOffsets(segments), type), children: children(segments, listItems) }),
      ];
    case Type.Union:
      return [written, (segments) => ({ ...unionTags(segments, type), children: children(segments, unionItems) })];
    default:
      throw unsupported(field, "list views or runs");
  }
}

function unsupported({ name }: Field, what: string): ValueError {
  return new ValueError(`Cannot store the table: its column "${name}" holds ${what}. Cast it to a plain type.`);
}

function fixed(type: DataType, { round }: Copying): Layout {
  const Floats =
    type.typeId === Type.Float && round ? [undefined, Float32Array, Float64Array][type.precision!] : undefined;
  const fill = (segments: Segment[]): Partial<Batch> => {
    const values = copyFixed(segments, widthOf(type)!);
    if (!Floats) return { values };
    return { values: new Floats(values.buffer as ArrayBuffer).map((value) => round!(value)) };
  };
  return [type, fill];
}

function variable(given: DataType, { plainStrings }: Copying): Layout {
  const type = !plainStrings ? given : ((isText(given) ? utf8() : binary()) as DataType);
  const fill = (segments: Segment[]): Partial<Batch> => {
    const offsets = packedOffsets(segments);
    const values = copyVariable(segments, offsets);
    return type.offsets ? { offsets: widened(offsets, type), values } : viewsOf(values, offsets);
  };
  return [type, fill];
}

function dictionary(field: Field, copying: Copying): Layout {
  const { type, metadata } = field;
  if (type.dictionary!.children || type.dictionary!.typeId === Type.Bool) {
    throw unsupported(field, "a dictionary of nested or boolean values");
  }
  const entries = copierOf({ ...field, type: { ...type.dictionary! } }, copying);
  // A Polars enum has its categories in the metadata, and its keys are their places.
  const isOrdered = type.ordered || [...(metadata?.keys() ?? [])].some((key) => key.startsWith("_PL_ENUM"));
  const made = new Dictionary(field, entries.field.type, entries.copy, isOrdered);
  const id = copying.dictionaries.push(made) - 1;
  return [
    { ...type, id, dictionary: entries.field.type },
    (segments) => ({ values: made.keysOf(segments), dictionary: made.column }),
  ];
}

function fixedItems(rows: Int32Array, stride: number): Int32Array {
  const items = new Int32Array(rows.length * stride);
  for (let at = 0; at < items.length; at++) {
    const row = rows[Math.floor(at / stride)];
    items[at] = row < 0 ? -1 : row * stride + (at % stride);
  }
  return items;
}

function listItems(segment: Segment): Int32Array {
  const [starts, [words, step]] = [packedOffsets([segment]), offsetsOf(segment.batch)];
  const items = new Int32Array(starts.at(-1)!);
  segment.rows.forEach((row, i) => {
    for (let at = starts[i], item = words[row * step]; at < starts[i + 1]; at++) items[at] = item++;
  });
  return items;
}

/** A union has no nulls of its own, so a null becomes one of its first type. */
function tagAt({ type, typeIds }: Batch, row: number): number {
  return row < 0 ? type.typeIds![0] : typeIds![row];
}

function unionTags(segments: Segment[], type: DataType): Partial<Batch> {
  const typeIds = Int8Array.from(segments.flatMap(({ batch, rows }) => Array.from(rows, (row) => tagAt(batch, row))));
  const counts = new Int32Array(128);
  const offsets = type.mode === UnionMode.Dense ? Int32Array.from(typeIds, (tag) => counts[tag]++) : undefined;
  return { typeIds, offsets, nullCount: 0 };
}

function unionItems({ batch, rows }: Segment, child: number): Int32Array {
  const isChild = (row: number): boolean => tagAt(batch, row) === batch.type.typeIds![child];
  if (batch.type.mode !== UnionMode.Dense) return rows.map((row) => (isChild(row) ? row : -1));
  return rows.filter(isChild).map((row) => (row < 0 ? -1 : (batch.offsets![row] as number)));
}
