import type { Rounding } from "./rounding.ts";

/** The name of a hash function. */
export type Algorithm =
  | "md5"
  | "sha1"
  | "crc32"
  | "crc32c"
  | "sha256"
  | "sha512"
  | "xxhash32"
  | "xxhash64"
  | "xxh3_64"
  | "xxh3_128"
  | "murmur32"
  | "spookyhash"
  | "blake3";

/** How bytes are hashed. */
export interface FileOptions {
  /** Default `xxh3_128`. */
  algo?: Algorithm;
  /** Leave out this many bytes at the start. */
  skip?: number;
  /** Hash at most this many bytes. */
  length?: number;
  /** For the xxHash family, `murmur32` and `spookyhash`. Default 0. */
  seed?: number | bigint;
  /** Return the bytes of the digest, not hexadecimal text. */
  raw?: boolean;
}

/** How a value is hashed. */
export interface DigestOptions extends FileOptions, Rounding {
  /** With `false`, the value is a string (hashed as UTF-8) or binary data, and just its bytes are hashed. */
  serialize?: boolean;
}

/** How many values, or many files, are hashed. */
export interface EachOptions extends DigestOptions {
  /** The items are paths, and the files' contents are hashed. */
  file?: boolean;
}

/** The options as the addon takes them. */
export interface Recipe {
  algo: string;
  seed: bigint;
  skip: number;
  length?: number;
}

/** The keys of `FileOptions`. */
export const FILE_KEYS: readonly string[] = ["algo", "skip", "length", "seed", "raw"];
/** The keys of `DigestOptions`. */
export const VALUE_KEYS: readonly string[] = [...FILE_KEYS, "serialize", "digits", "zapsmall"];

/** Checks the options, where a mistyped one would otherwise give a wrong digest without a word. */
export function recipeOf(options: FileOptions, allowed: readonly string[]): Recipe {
  if (typeof options !== "object" || options === null) {
    throw new TypeError('The options of a digest must be an object, such as { algo: "md5" }.');
  }
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || allowed.includes(key)) continue;
    throw new TypeError(`\`${key}\` is not an option here. The options are ${allowed.join(", ")}.`);
  }
  const { algo = "xxh3_128", seed = 0, skip = 0, length = Infinity } = options;
  return {
    algo: String(algo),
    seed: typeof seed === "bigint" ? seed : BigInt(whole("seed", seed)),
    skip: whole("skip", skip),
    length: length === Infinity ? undefined : whole("length", length),
  };
}

function whole(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new RangeError(`\`${name}\` must be a whole number from 0 up, not ${String(value)}.`);
}
