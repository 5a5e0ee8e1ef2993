import { StringDecoder } from "node:string_decoder";
import { piecesOf } from "./binary.ts";
import type { ByteSource } from "./types.ts";

const WINDOW_SIZE = 1 << 18;
const SHORT_STRING = 16;

/** Short strings that came twice, by a hash of their bytes. Rows repeat them, and a hit costs no memory. */
const recent: string[] = Array<string>(4096).fill("");
const recentHashes = new Int32Array(recent.length);
/** A short string is made sooner from its codes than by a call into Node. */
const codesBySize = Array.from({ length: SHORT_STRING + 1 }, (_, length) => Array.from({ length }, () => 0));
const floatBytes = new Uint8Array(8);
const floatView = new DataView(floatBytes.buffer);

/** The error for bytes that no encoder wrote. */
export function malformed(): Error {
  return new Error("The stored value is malformed: it is damaged, or was not written in rmake's own format.");
}

/** Reads what a `Writer` wrote, from memory or through a small window on a source. */
export class Reader {
  readonly #source: ByteSource | undefined;
  readonly #bytes: Uint8Array;
  #text: Buffer | undefined;
  #at = 0;
  #end = 0;
  /** How many bytes the source still has. */
  #unread = 0;

  constructor(source: ByteSource | Uint8Array) {
    if (ArrayBuffer.isView(source)) {
      this.#bytes = source;
      this.#end = source.length;
    } else {
      this.#source = source;
      this.#bytes = Buffer.allocUnsafe(Math.min(source.size, WINDOW_SIZE));
      this.#unread = source.size;
    }
  }

  get remaining(): number {
    return this.#end - this.#at + this.#unread;
  }

  byte(): number {
    if (this.#at === this.#end) this.#fill(1);
    return this.#bytes[this.#at++];
  }

  count(): number {
    let byte = this.byte();
    let value = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128) {
      byte = this.byte();
      value += (byte & 127) * scale;
    }
    return value;
  }

  /** A count of things that each take a byte or more, so that damage cannot ask for a vast allocation. */
  size(): number {
    const size = this.count();
    if (!(size <= this.remaining)) throw malformed();
    return size;
  }

  float(): number {
    if (this.#at + 8 > this.#end) this.#fill(8);
    const bytes = this.#bytes;
    const at = this.#at;
    for (let i = 0; i < 8; i++) floatBytes[i] = bytes[at + i];
    this.#at = at + 8;
    return floatView.getFloat64(0, true);
  }

  string(): string {
    const size = this.size();
    if (size > WINDOW_SIZE) return this.#longString(size);
    if (this.#at + size > this.#end) this.#fill(size);
    const start = this.#at;
    this.#at += size;
    return size <= SHORT_STRING ? this.#shortString(start, size) : this.#buffer().toString("utf8", start, this.#at);
  }

  /** The next `size` bytes in a buffer of their own. What the window does not hold is read straight into it. */
  bytes(size: number): ArrayBuffer {
    const buffer = new ArrayBuffer(size);
    for (const piece of piecesOf({ buffer, start: 0, size })) {
      if (piece.length < WINDOW_SIZE && this.#at + piece.length > this.#end) this.#fill(piece.length);
      const held = Math.min(piece.length, this.#end - this.#at);
      piece.set(this.#bytes.subarray(this.#at, (this.#at += held)));
      if (held < piece.length) this.#read(piece.subarray(held));
    }
    return buffer;
  }

  /** Reads the source to its end, where it reports damage. */
  drain(): void {
    while (this.#unread > 0) this.#read(this.#bytes.subarray(0, Math.min(this.#unread, this.#bytes.length)));
  }

  #shortString(start: number, size: number): string {
    const bytes = this.#bytes;
    const codes = codesBySize[size];
    let hash = size;
    let bits = 0;
    for (let i = 0; i < size; i++) {
      const code = (codes[i] = bytes[start + i]);
      hash = (Math.imul(hash, 31) + code) | 0;
      bits |= code;
    }
    if (bits > 127) return this.#buffer().toString("utf8", start, start + size);
    const slot = hash & (recent.length - 1);
    if (recentHashes[slot] !== hash) {
      recentHashes[slot] = hash;
      return String.fromCharCode(...codes);
    }
    const known = recent[slot];
    let same = known.length === size;
    for (let i = 0; same && i < size; i++) same = known.charCodeAt(i) === codes[i];
    return same ? known : (recent[slot] = String.fromCharCode(...codes));
  }

  #longString(size: number): string {
    const decoder = new StringDecoder("utf8");
    const parts: string[] = [];
    while (size > 0) {
      if (this.#at === this.#end) this.#fill(1);
      const held = Math.min(size, this.#end - this.#at, 1 << 28);
      parts.push(decoder.write(this.#buffer().subarray(this.#at, (this.#at += held))));
      size -= held;
    }
    return parts.join("");
  }

  #buffer(): Buffer {
    return (this.#text ??= Buffer.from(this.#bytes.buffer, this.#bytes.byteOffset, this.#bytes.length));
  }

  /** Moves the window so that it holds at least `size` bytes. */
  #fill(size: number): void {
    if (size > this.remaining) throw malformed();
    const held = this.#end - this.#at;
    this.#bytes.copyWithin(0, this.#at, this.#end);
    this.#at = 0;
    this.#end = Math.min(this.#bytes.length, held + this.#unread);
    this.#read(this.#bytes.subarray(held, this.#end));
  }

  #read(into: Uint8Array): void {
    const unread = this.#unread - into.length;
    // A source that has thrown is not read again.
    this.#unread = 0;
    this.#source!.read(into);
    this.#unread = unread;
  }
}
