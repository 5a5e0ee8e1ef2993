// Copies chosen rows of flat columns into fresh buffers, in which a null is all zeros.
import { ValueError } from "../error.ts";
import { type Batch, bit, bytesOf, type DataType, newBitmap } from "./ipc.ts";

/** Some rows of a batch. A row of -1 is null. In a run, each row is the one after the last, and none is null. */
export interface Segment {
  batch: Batch;
  rows: Int32Array;
  isRun: boolean;
}

/** A view holds up to this many bytes itself. */
const INLINE = 12;
const LARGEST_OFFSET = 2 ** 31 - 1;

export function lengthOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { rows }) => sum + rows.length, 0);
}

/** The same rows, with -1 for each that the batch says is null. */
export function markNulls(segment: Segment): Segment {
  const { batch, rows } = segment;
  if (batch.nullCount === 0 || !batch.validity?.length) return segment;
  return { batch, rows: rows.map((row) => (row >= 0 && bit(batch.validity!, row) ? row : -1)), isRun: false };
}

/** A bitmap of the rows that are not null and, with `ofValues`, true. */
export function bitsOf(segments: readonly Segment[], ofValues: boolean): { bitmap: Uint8Array; count: number } {
  const bitmap = newBitmap(lengthOf(segments));
  let [at, count] = [0, 0];
  for (const { batch, rows } of segments) {
    for (let i = 0; i < rows.length; i++, at++) {
      if (rows[i] < 0 || (ofValues && !bit(batch.values as Uint8Array, rows[i]))) continue;
      bitmap[at >> 3] |= 1 << (at & 7);
      count++;
    }
  }
  return { bitmap, count };
}

function wordsOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Int32Array {
  return new Int32Array(buffer, byteOffset, byteLength >>> 2);
}

/** Values of `width` bytes each. */
export function copyFixed(segments: readonly Segment[], width: number): Uint8Array {
  const bytes = new Uint8Array(lengthOf(segments) * width);
  const [unitsOf, units] = width % 4 === 0 ? [wordsOf, width / 4] : [bytesOf, width];
  const into = unitsOf(bytes);
  let at = 0;
  for (const { batch, rows, isRun } of segments) {
    const from = unitsOf(batch.values!);
    if (isRun && rows.length > 0) into.set(from.subarray(rows[0] * units, (rows[0] + rows.length) * units), at);
    for (let i = 0; !isRun && i < rows.length; i++) {
      const row = rows[i];
      for (let unit = 0; row >= 0 && unit < units; unit++) into[at + i * units + unit] = from[row * units + unit];
    }
    at += rows.length * units;
  }
  return bytes;
}

/** A batch's offsets as 32-bit words, and the step from one row's to the next. */
export function offsetsOf({ offsets }: Batch): [words: Int32Array, step: number] {
  if (offsets instanceof Int32Array) return [offsets, 1];
  if (offsets!.length > 0) checkOffset(Number(offsets!.at(-1)));
  return [wordsOf(offsets!), 2];
}

function checkOffset(offset: number): void {
  if (offset <= LARGEST_OFFSET) return;
  throw new ValueError("Cannot store the table: a column holds more than 2 GiB in one batch of rows. Split it.");
}

/** Where each row starts once the rows lie end to end, and where the last one ends. */
export function packedOffsets(segments: readonly Segment[]): Int32Array {
  const ends = new Int32Array(lengthOf(segments) + 1);
  let [at, end] = [0, 0];
  for (const { batch, rows } of segments) {
    const isView = batch.data !== undefined;
    const [words, step] = isView ? [wordsOf(batch.values!), 4] : offsetsOf(batch);
    for (let i = 0; i < rows.length; i++) {
      const word = rows[i] * step;
      if (word >= 0) end += isView ? words[word] : words[word + step] - words[word];
      ends[++at] = end;
    }
  }
  checkOffset(end);
  return ends;
}

/** Offsets in the width that a type has. */
export function widened(offsets: Int32Array, type: DataType): Int32Array | BigInt64Array {
  if (type.offsets !== BigInt64Array) return offsets;
  const wide = new BigInt64Array(offsets.length);
  const words = wordsOf(wide);
  for (let at = 0; at < offsets.length; at++) words[2 * at] = offsets[at];
  return wide;
}

/** The strings or bytes of the rows, end to end as `offsets` has them, whether they lie behind offsets or views. */
export function copyVariable(segments: readonly Segment[], offsets: Int32Array): Uint8Array {
  const into = new Uint8Array(offsets.at(-1)!);
  let at = 0;
  for (const segment of segments) {
    const starts = offsets.subarray(at, (at += segment.rows.length) + 1);
    (segment.batch.data ? copyFromViews : copyFromOffsets)(segment, into, starts);
  }
  return into;
}

function copyBytes(from: Uint8Array, start: number, into: Uint8Array, at: number, end: number): void {
  if (end - at > 48) into.set(from.subarray(start, start + end - at), at);
  else while (at < end) into[at++] = from[start++];
}

function copyFromOffsets({ batch, rows, isRun }: Segment, into: Uint8Array, starts: Int32Array): void {
  const [from, [words, step]] = [bytesOf(batch.values!), offsetsOf(batch)];
  if (isRun) return copyBytes(from, words[rows[0] * step], into, starts[0], starts[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= 0) copyBytes(from, words[rows[i] * step], into, starts[i], starts[i + 1]);
  }
}

/** A view is four words: a length, and then the bytes themselves, or their first four, a buffer and a place in it. */
function copyFromViews({ batch, rows }: Segment, into: Uint8Array, starts: Int32Array): void {
  const [views, words] = [bytesOf(batch.values!), wordsOf(batch.values!)];
  for (let i = 0; i < rows.length; i++) {
    const word = rows[i] * 4;
    if (starts[i + 1] - starts[i] <= INLINE) copyBytes(views, word * 4 + 4, into, starts[i], starts[i + 1]);
    else copyBytes(batch.data![words[word + 2]], words[word + 3], into, starts[i], starts[i + 1]);
  }
}

/** Views of the strings that `copyVariable` has put end to end. */
export function viewsOf(bytes: Uint8Array, offsets: Int32Array): Pick<Batch, "values" | "data"> {
  const values = new Uint8Array((offsets.length - 1) * 16);
  const words = wordsOf(values);
  let isPointedInto = false;
  for (let row = 0; row < offsets.length - 1; row++) {
    const length = (words[row * 4] = offsets[row + 1] - offsets[row]);
    copyBytes(bytes, offsets[row], values, row * 16 + 4, row * 16 + 4 + (length > INLINE ? 4 : length));
    if (length > INLINE) [words[row * 4 + 3], isPointedInto] = [offsets[row], true];
  }
  return { values, data: isPointedInto ? [bytes] : [] };
}
