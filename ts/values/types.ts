import type { Codec } from "../plan/types.ts";

/** Names the project's classes in stored values. */
export interface ClassTable {
  /**
   * The class whose instances have this prototype, if it is the project's. `hash` covers its code. A twin is another
   * class with the same name and hash.
   */
  identify(prototype: object): { name: string; hash: string; hidden: boolean; hasTwin?: boolean } | undefined;
  /** The prototype for a stored instance. Throws if there is none. */
  resolve(name: string, hash: string): object;
}

/** A codec as stored values name it. `hash` covers its code, or for a built-in one is its package's version. */
export interface KnownCodec {
  codec: Codec<unknown>;
  hash: string;
}

/** What values are encoded and decoded with, besides the project's classes. */
export interface ValueContext extends ClassTable {
  /** The project's folder, where packages are looked for. Default: the working directory. */
  readonly root?: string;
  /** The config's codecs. */
  readonly codecs?: readonly KnownCodec[];
  /** Told of each of those that a value uses. */
  useCodec?(codec: KnownCodec): void;
  /** The store's folders of kept files and of values. A stored string holds their numbers, so that it moves with them. */
  storeFolders?(): readonly string[];
  /** Told of what follows such a folder in a string. */
  useStorePath?(folder: number, rest: string): void;
}

/** A stored value's bytes, read once from start to end. */
export interface ByteSource {
  readonly size: number;
  /** Fills `into` with the next bytes. The read that reaches the end throws if the value is damaged. */
  read(into: Uint8Array): void;
}
