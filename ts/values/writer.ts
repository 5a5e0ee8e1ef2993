import { sep } from "node:path";
import { piecesOf, type Span } from "./binary.ts";
import { Tag } from "./tags.ts";
import type { ValueContext } from "./types.ts";

const BLOCK_SIZE = 1 << 20;
/** Binary data of this size becomes a chunk of its own and is not copied. */
const OWN_CHUNK_SIZE = 1 << 14;
/** Up to here a loop is faster than a call into Node, and the count fits one byte. */
const SHORT_STRING = 48;
/** Every file in the store has a hash in its name. */
const HASH_LENGTH = 32;
const LONE_SURROGATE = /(\p{Surrogate})/u;

/** Writes primitives and bytes as a list of chunks. No string is split between two chunks. */
export class Writer {
  readonly #scratch: Buffer = Buffer.allocUnsafeSlow(1 << 16);
  readonly #scratchView: DataView = new DataView(this.#scratch.buffer);
  #bytes: Buffer = this.#scratch;
  #view: DataView = this.#scratchView;
  #start = 0;
  #at = 0;
  #chunks: Uint8Array[] = [];
  #context: ValueContext | undefined;

  /** From now on, a string that holds one of this context's folders of the store is written without it. */
  leaveOutStore(context: ValueContext): void {
    this.#context = context;
  }

  /** Hands over what was written and starts again. Writing more overwrites the first chunks. */
  take(): Uint8Array[] {
    this.#cut();
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#bytes = this.#scratch;
    this.#view = this.#scratchView;
    this.#start = this.#at = 0;
    return chunks;
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#bytes[this.#at++] = value;
  }

  count(value: number): void {
    this.#reserve(8);
    const bytes = this.#bytes;
    let at = this.#at;
    for (; value > 0x7fffffff; value = Math.floor(value / 128)) bytes[at++] = (value % 128) | 128;
    for (; value > 127; value >>= 7) bytes[at++] = value | 128;
    bytes[at++] = value;
    this.#at = at;
  }

  number(value: number): void {
    if ((value | 0) !== value || Object.is(value, -0)) return this.#float(value);
    if (value >= 0 && value < 128) return this.byte(Tag.Small | value);
    this.byte(value < 0 ? Tag.Negative : Tag.Positive);
    this.count(Math.abs(value));
  }

  bigint(value: bigint): void {
    this.byte(value < 0n ? Tag.NegativeBigInt : Tag.BigInt);
    this.string((value < 0n ? -value : value).toString(16));
  }

  string(text: string): void {
    if (text.length > HASH_LENGTH && text.includes(sep) && this.#inStore(text)) return;
    if (text.length <= SHORT_STRING && this.#ascii(text)) return;
    if (!(text as string & { isWellFormed(): boolean }).isWellFormed()) return this.#pieces(text);
    const size = Buffer.byteLength(text);
    this.byte(Tag.String);
    this.count(size);
    this.#reserve(size);
    this.#at += this.#bytes.write(text, this.#at, size);
  }

  /** Writes the bytes of a span, without their count. */
  span(span: Span): void {
    for (const piece of piecesOf(span)) {
      if (piece.length >= OWN_CHUNK_SIZE) {
        this.#cut();
        this.#chunks.push(piece);
      } else {
        this.#reserve(piece.length);
        this.#bytes.set(piece, this.#at);
        this.#at += piece.length;
      }
    }
  }

  #float(value: number): void {
    this.#reserve(9);
    const at = this.#at;
    this.#bytes[at] = Tag.Float;
    // NaN has many bit patterns, and which one V8 holds depends on how it was computed.
    if (Number.isNaN(value)) this.#view.setBigUint64(at + 1, 0x7ff8000000000000n, true);
    else this.#view.setFloat64(at + 1, value, true);
    this.#at = at + 9;
  }

  #ascii(text: string): boolean {
    const length = text.length;
    this.#reserve(length + 2);
    const bytes = this.#bytes;
    let at = this.#at;
    bytes[at++] = Tag.String;
    bytes[at++] = length;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code > 127) return false;
      bytes[at++] = code;
    }
    this.#at = at;
    return true;
  }

  #inStore(text: string): boolean {
    const folders = this.#context?.storeFolders?.() ?? [];
    const folder = folders.findIndex((each) => text.includes(each + sep));
    if (folder < 0) return false;
    const pieces = text.split(folders[folder] + sep);
    for (const rest of pieces.slice(1)) this.#context!.useStorePath?.(folder, rest);
    this.byte(Tag.InStore);
    this.count(folder);
    this.count(pieces.length);
    for (const piece of pieces) this.string(piece);
    return true;
  }

  #pieces(text: string): void {
    const pieces = text.split(LONE_SURROGATE);
    this.byte(Tag.Pieces);
    this.count(pieces.length);
    pieces.forEach((piece, i) => (i % 2 === 0 ? this.string(piece) : this.number(piece.charCodeAt(0))));
  }

  #reserve(size: number): void {
    if (this.#at + size > this.#bytes.length) this.#nextBlock(size);
  }

  #nextBlock(size: number): void {
    this.#cut();
    this.#bytes = Buffer.allocUnsafeSlow(Math.max(size, BLOCK_SIZE));
    this.#view = new DataView(this.#bytes.buffer);
    this.#start = this.#at = 0;
  }

  #cut(): void {
    if (this.#at === this.#start) return;
    this.#chunks.push(new Uint8Array(this.#view.buffer, this.#start, this.#at - this.#start));
    this.#start = this.#at;
  }
}
