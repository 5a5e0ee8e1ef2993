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

/** A stored value's bytes, read once from start to end. */
export interface ByteSource {
  readonly size: number;
  /** Fills `into` with the next bytes. The read that reaches the end throws if the value is damaged. */
  read(into: Uint8Array): void;
}
