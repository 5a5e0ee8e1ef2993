import { ValueError } from "../error.ts";
import { copyFixed, copyVariable, lengthOf, markNulls, packedOffsets, type Segment } from "./buffers.ts";
import { type Batch, type Column, type DataType, type Field, widthOf } from "./ipc.ts";

/**
 * The one dictionary of a column that is being written, whatever dictionaries its batches came with. It holds the
 * entries in use, in the order of their first rows. An ordered one keeps all its entries in their own order.
 */
export class Dictionary {
  /** It has its batch once `finish` is called. */
  readonly column: Column;
  readonly #field: Field;
  readonly #copy: (segments: Segment[]) => Batch;
  readonly #isOrdered: boolean;
  /** By an entry's bytes. */
  readonly #keys = new Map<string | null, number>();
  readonly #entries: Batch[] = [];
  /** For the dictionary that was last read: each entry's bytes, and its new key or -1. */
  #source?: { column: Column; texts: (string | null)[]; keys: Int32Array };

  constructor(field: Field, type: DataType, copy: (segments: Segment[]) => Batch, isOrdered: boolean) {
    this.column = { type, data: [] };
    this.#field = field;
    this.#copy = copy;
    this.#isOrdered = isOrdered;
  }

  /** The keys of these rows, in the column's own type of index. */
  keysOf(segments: Segment[]): ArrayBufferView {
    const keys = new Int32Array(lengthOf(segments));
    let at = 0;
    for (const { batch, rows } of segments) {
      const given = batch.values as Int32Array | BigInt64Array;
      const entries = rows.map((row) => (row < 0 ? -1 : Number(given[row])));
      keys.set(this.#renumber(batch.dictionary!, entries), at);
      at += rows.length;
    }
    const { values: Keys, bitWidth, signed } = this.#field.type.indices!;
    if (this.#keys.size > 2 ** (bitWidth! - Number(signed))) {
      const fault = `its column "${this.#field.name}" has more distinct values than its keys can count`;
      throw new ValueError(`Cannot store the table: ${fault}. Give its dictionary a wider type of index.`);
    }
    return bitWidth === 64 ? BigInt64Array.from(keys, BigInt) : (Keys as Int32ArrayConstructor).from(keys);
  }

  finish(): void {
    this.column.data = [this.#copy(this.#entries.map(whole))];
  }

  #renumber(column: Column, entries: Int32Array): Int32Array {
    if (this.#source?.column !== column) {
      const texts = column.data.flatMap(textsOf);
      this.#source = { column, texts, keys: new Int32Array(texts.length).fill(-1) };
      if (this.#isOrdered) this.#renumber(column, Int32Array.from(texts.keys()));
    }
    const { texts, keys } = this.#source;
    const added: number[] = [];
    const renumbered = entries.map((entry) => {
      if (entry < 0) return 0;
      if (keys[entry] >= 0) return keys[entry];
      if (!this.#keys.has(texts[entry])) {
        this.#keys.set(texts[entry], this.#keys.size);
        added.push(entry);
      }
      return (keys[entry] = this.#keys.get(texts[entry])!);
    });
    if (added.length > 0) {
      const batch = column.data.length === 1 ? column.data[0] : this.#copy(column.data.map(whole));
      this.#entries.push(this.#copy([{ batch, rows: Int32Array.from(added), isRun: false }]));
    }
    return renumbered;
  }
}

function whole(batch: Batch): Segment {
  return { batch, rows: new Int32Array(batch.length).map((_, row) => row), isRun: true };
}

/** Each entry's bytes as a string, to compare it by. */
function textsOf(batch: Batch): (string | null)[] {
  const [segment, width] = [markNulls(whole(batch)), widthOf(batch.type)];
  if (!batch.values) return Array<null>(batch.length).fill(null);
  const offsets = width === undefined ? packedOffsets([segment]) : undefined;
  const bytes = Buffer.from((offsets ? copyVariable([segment], offsets) : copyFixed([segment], width!)).buffer);
  const start = (row: number): number => (offsets ? offsets[row] : row * width!);
  return Array.from(segment.rows, (row) => (row < 0 ? null : bytes.toString("latin1", start(row), start(row + 1))));
}
