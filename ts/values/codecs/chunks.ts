/** Bytes in pieces, as a built-in codec's data. They are stored as one `Buffer`, without being joined first. */
export class Chunks {
  readonly chunks: readonly Uint8Array[];

  constructor(chunks: readonly Uint8Array[]) {
    this.chunks = chunks;
  }

  get size(): number {
    return this.chunks.reduce((sum, { length }) => sum + length, 0);
  }
}
