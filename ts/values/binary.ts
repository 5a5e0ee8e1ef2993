import { BINARY_TYPES } from "./tags.ts";

/** A typed array, a `DataView` or an `ArrayBuffer`. */
export type Binary = ArrayBufferView | ArrayBuffer;

/** A range of bytes in a buffer. */
export interface Span {
  buffer: ArrayBufferLike;
  start: number;
  size: number;
}

interface ViewClass {
  new (buffer: ArrayBufferLike, offset: number, length: number): ArrayBufferView;
  BYTES_PER_ELEMENT?: number;
}

/** One `Uint8Array` cannot cover the largest buffers, and one read or write of a file cannot either. */
const PIECE_SIZE = 2 ** 30;

/** Where the bytes of `binary` are. */
export function spanOf(binary: Binary): Span {
  return ArrayBuffer.isView(binary)
    ? { buffer: binary.buffer, start: binary.byteOffset, size: binary.byteLength }
    : { buffer: binary, start: 0, size: binary.byteLength };
}

/** The bytes of a span, not copied. */
export function piecesOf({ buffer, start, size }: Span): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < size; at += PIECE_SIZE) {
    pieces.push(new Uint8Array(buffer, start + at, Math.min(PIECE_SIZE, size - at)));
  }
  return pieces;
}

/** Binary data of the given type over a span. An `ArrayBuffer` is always the whole of its buffer. */
export function viewOf(type: number, { buffer, start, size }: Span): Binary {
  const name = BINARY_TYPES[type];
  if (name === "ArrayBuffer") return buffer as ArrayBuffer;
  if (name === "Buffer") return Buffer.from(buffer, start, size);
  const View = (globalThis as unknown as Record<string, ViewClass | undefined>)[name];
  if (!View) throw new Error(`The stored value holds a ${name}, which this version of Node does not have.`);
  return new View(buffer, start, size / (View.BYTES_PER_ELEMENT ?? 1));
}
