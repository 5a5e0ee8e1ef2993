import { fileURLToPath } from "node:url";
import { types } from "node:util";
import { native } from "../../native/addon.ts";
import { observer } from "../../plan/observer.ts";
import { piecesOf, spanOf, type Binary } from "../binary.ts";
import { namedClasses } from "./classes.ts";
import { FILE_KEYS, recipeOf, VALUE_KEYS, type DigestOptions, type EachOptions, type FileOptions } from "./options.ts";
import { rounder } from "./rounding.ts";
import { CUSTOM, withSerialized } from "./serialize.ts";

export type { Algorithm, DigestOptions, EachOptions, FileOptions } from "./options.ts";

type Raw = { raw: true };
type Hex = { raw?: false };
type BytesOf = <T>(value: unknown, use: (chunks: Uint8Array[]) => T) => T;

/** `digestEach` hands the addon about this many bytes at a time. */
const BATCH_SIZE = 1 << 26;

/** The digest of a value, or with `serialize: false` of text or bytes. */
export function digest(value: unknown, options?: DigestOptions & Hex): string;
export function digest(value: unknown, options: DigestOptions & Raw): Buffer;
export function digest(value: unknown, options?: DigestOptions): string | Buffer;
export function digest(value: unknown, options: DigestOptions = {}): string | Buffer {
  const recipe = recipeOf(options, VALUE_KEYS);
  const hex = bytesFor(options)(value, (chunks) => native.digestChunks(chunks, recipe));
  return present(hex, options);
}

/** The key of a method that returns what to hash in place of its object. */
digest.custom = CUSTOM as typeof CUSTOM;

/** The digest of a file's bytes. The file is read in pieces, so it can be of any size. */
export function digestFile(path: string | URL, options?: FileOptions & Hex): string;
export function digestFile(path: string | URL, options: FileOptions & Raw): Buffer;
export function digestFile(path: string | URL, options?: FileOptions): string | Buffer;
export function digestFile(path: string | URL, options: FileOptions = {}): string | Buffer {
  return present(native.digestFiles([pathOf(path)], recipeOf(options, FILE_KEYS))[0], options);
}

/** The digest of each value, or with `file: true` of each file, computed on all cores. */
export function digestEach(items: Iterable<unknown>, options?: EachOptions & Hex): string[];
export function digestEach(items: Iterable<unknown>, options: EachOptions & Raw): Buffer[];
export function digestEach(items: Iterable<unknown>, options?: EachOptions): (string | Buffer)[];
export function digestEach(items: Iterable<unknown>, options: EachOptions = {}): (string | Buffer)[] {
  if (typeof items !== "object" || typeof items?.[Symbol.iterator] !== "function") {
    throw new TypeError("digestEach takes an array, or another iterable, of the things to hash.");
  }
  const recipe = recipeOf(options, [...(options?.file ? FILE_KEYS : VALUE_KEYS), "file"]);
  const digests = options.file
    ? native.digestFiles(Array.from(items, pathOf), recipe)
    : Array.from(batchesOf(items, bytesFor(options)), (batch) => native.digestMany(batch, recipe)).flat();
  return digests.map((hex) => present(hex, options));
}

/** The items' bytes, copied: a writer reuses its buffer, and a generator may reuse what it yields. */
function* batchesOf(items: Iterable<unknown>, bytesOf: BytesOf): Generator<Uint8Array[]> {
  let batch: Uint8Array[] = [];
  let size = 0;
  for (const item of items) {
    const bytes = bytesOf(item, (chunks) => Buffer.concat(chunks));
    batch.push(bytes);
    size += bytes.length;
    if (size < BATCH_SIZE || batch.length < 2) continue;
    yield batch;
    batch = [];
    size = 0;
  }
  yield batch;
}

function bytesFor(options: DigestOptions): BytesOf {
  const round = rounder(options);
  if (options.serialize !== false) return (value, use) => withSerialized(value, round, namedClasses, use);
  if (round) throw new TypeError("`digits` and `zapsmall` round numbers, which `serialize: false` does not see.");
  return (value, use) => use(rawBytes(value));
}

function rawBytes(value: unknown): Uint8Array[] {
  if (typeof value === "string") return [Buffer.from(value)];
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return piecesOf(spanOf(value as Binary));
  throw new TypeError("With `serialize: false` the value must be a string, a typed array or an ArrayBuffer.");
}

function pathOf(given: unknown): string {
  const path = given instanceof URL ? fileURLToPath(given) : given;
  if (typeof path === "string") {
    observer()?.noteRead(path);
    return path;
  }
  throw new TypeError("The path of a file to hash must be a string or a file: URL.");
}

function present(hex: string, { raw }: FileOptions): string | Buffer {
  return raw ? Buffer.from(hex, "hex") : hex;
}
