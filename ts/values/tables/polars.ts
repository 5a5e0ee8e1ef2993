import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import type * as Polars from "nodejs-polars";
import { loadPackage } from "../packages.ts";
import { BATCH_ROWS, batchRanges, CanonicalWriter, named } from "./canonical.ts";
import { cellsOf, viewThrough } from "./cells.ts";
import { type IpcTable, readIpc, writeIpc } from "./ipc.ts";
import type { Kind } from "./kind.ts";

type Frame = Polars.DataFrame;

/** The addon's own frame. A column named `height` or `slice` hides the member of that name on the frame around it. */
interface Inner {
  height: number;
  columns: string[];
  slice(start: number, length: number): Inner;
  select(names: string[]): Inner;
  withColumn(series: unknown): Inner;
  partitionBy(names: string[], isStable: boolean, withKey: boolean): Inner[];
  dtypes(): unknown[];
  writeIpcStream(into: Writable | string, compression: string): void;
  vstackMut(below: Inner): void;
  writeIpc(into: Writable | string, compression: string): void;
}

const innerOf = (frame: Frame): Inner => (frame as unknown as { _df: Inner })._df;

export const loadPolars = (root?: string): typeof Polars => loadPackage("nodejs-polars", root);

function frameOf(inner: Inner, root?: string): Frame {
  return loadPackage<{ _DataFrame(inner: Inner): Frame }>("nodejs-polars/bin/dataframe.js", root)._DataFrame(inner);
}

let bytesMoved = 0;

/**
 * Whether so many frames were stored or read, since this last said so, that garbage should be collected. V8 does not
 * know of the memory that a frame holds, and sees no need.
 */
export function leftMuchGarbage(): boolean {
  const isMuch = bytesMoved > 64 << 20;
  if (isMuch) bytesMoved = 0;
  return isMuch;
}

/** A buffer that is filled again and again. */
class Scratch {
  #bytes: Buffer = Buffer.allocUnsafeSlow(0);

  /** Room for `size` bytes, in place of what it held. */
  take(size: number): Buffer {
    if (size > this.#bytes.length) this.#bytes = Buffer.allocUnsafeSlow(size + (size >>> 3));
    return this.#bytes.subarray(0, size);
  }

  join(chunks: Uint8Array[]): Buffer {
    const bytes = this.take(chunks.reduce((size, { length }) => size + length, 0));
    chunks.reduce((at, chunk) => (bytes.set(chunk, at), at + chunk.length), 0);
    return bytes;
  }
}

/** A file is quicker to write, but only a stream can hold chunks whose categories differ. */
function write(frame: Inner, into: Writable | string): void {
  const hasCategories = /Categorical|Enum/.test(JSON.stringify(frame.dtypes()));
  frame[hasCategories ? "writeIpcStream" : "writeIpc"](into, "uncompressed");
}

/** A frame as Arrow. The table lies in `scratch`. */
function read(frame: Inner, scratch: Scratch = new Scratch()): IpcTable {
  const chunks: Buffer[] = [];
  write(frame, new Writable({ write: (chunk, _, done) => (chunks.push(chunk), done()) }));
  return readIpc(scratch.join(chunks));
}

/**
 * The same through a temporary file. What Polars hands a stream is freed only when the event loop turns, so all the
 * batches of a large frame would be held at once.
 */
function readThroughFile(frame: Inner, scratch: Scratch): IpcTable {
  const path = join(tmpdir(), `rmake-${crypto.randomUUID()}.ipc`);
  let file: number | undefined;
  try {
    file = fs.openSync(path, "wx+", 0o600);
    write(frame, path);
    const bytes = scratch.take(fs.fstatSync(file).size);
    if (fs.readSync(file, bytes) === bytes.length) return readIpc(bytes);
  } catch {
    // The temporary folder may be full or read-only.
  } finally {
    if (file !== undefined) {
      fs.closeSync(file);
      fs.unlinkSync(path);
    }
  }
  return read(frame, scratch);
}

/** One batch at a time, since Polars copies all that it is given before it reads it. */
function fromIpc(bytes: Uint8Array, root?: string): Frame {
  const [{ schema, children }, { readIPC }, scratch] = [readIpc(bytes), loadPolars(root), new Scratch()];
  bytesMoved += bytes.length;
  const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  // The schema comes first, after its length. Writing it again would lose a byte-order mark in a name.
  const hasMark = whole.subarray(0, 16 + whole.readUInt32LE(12)).includes("\uFEFF");
  if (hasMark || !(children[0]?.data.length > 1)) return readIPC(whole);
  const frames = children[0].data.map((_, at) => {
    const batch = children.map(({ type, data }) => ({ type, data: [data[at]] }));
    return readIPC(scratch.join(writeIpc({ schema, children: batch })));
  });
  for (const frame of frames.slice(1)) innerOf(frames[0]).vstackMut(innerOf(frame));
  return frames[0];
}

export const polars: Kind<Frame> = {
  height: (frame) => innerOf(frame).height,
  names: (frame) => innerOf(frame).columns,
  column(frame, name) {
    const series = frame[name as never] as Polars.Series;
    // Polars has no JavaScript value for a decimal.
    return series.dtype.variant === "Decimal" ? cellsOf(read(innerOf(frame).select([name])), 0) : series.toArray();
  },
  select: (frame, name, root) => frameOf(innerOf(frame).select([name]), root),
  slice: (frame, start, end, root) => frameOf(innerOf(frame).slice(start, end - start), root),
  *partition(frame, groups, _, root) {
    let name = "group";
    while (innerOf(frame).columns.includes(name)) name += "_";
    const numbered = innerOf(frame).withColumn(
      loadPolars(root)
        .Series(name, groups as never)
        .inner(),
    );
    for (const part of numbered.partitionBy([name], true, false)) yield frameOf(part, root);
  },
  *partitionBy(frame, name, root) {
    for (const part of innerOf(frame).partitionBy([name], true, true)) yield frameOf(part, root);
  },
  // One batch at a time, so that the frame is never held a third time.
  toIpc(frame, options) {
    const [inner, scratch] = [innerOf(frame), new Scratch()];
    const readBatch = inner.height > BATCH_ROWS ? readThroughFile : read;
    let writer: CanonicalWriter | undefined;
    for (const [start, end] of batchRanges(inner.height, options)) {
      const table = readBatch(inner.slice(start, end - start), scratch);
      writer ??= new CanonicalWriter(named(table.schema, inner.columns), { ...options, plainStrings: true });
      writer.addRange(table, 0, end - start);
    }
    const chunks = writer!.finish();
    for (const { length } of chunks) bytesMoved += length;
    return chunks;
  },
  fromIpc,
  view(frame) {
    const inner = innerOf(frame);
    return viewThrough(inner.height, inner.columns, (start, end) => read(inner.slice(start, end - start)));
  },
};

export const seriesOf = (frame: Frame): Polars.Series => frame[innerOf(frame).columns[0] as never];

function* eachSeries(frames: Iterable<Frame>): Generator<Polars.Series> {
  for (const frame of frames) yield seriesOf(frame);
}

/** A series is a frame of one column. */
export const polarsSeries: Kind<Polars.Series> = {
  height: (series) => series.length,
  names: (series) => [series.name],
  column: (series, name) => polars.column(series.toFrame(), name),
  select: (series) => series,
  slice: (series, start, end) => series.slice(start, end - start),
  partition: (series, groups, count, root) => eachSeries(polars.partition(series.toFrame(), groups, count, root)),
  toIpc: (series, options) => polars.toIpc(series.toFrame(), options),
  fromIpc: (bytes, root) => seriesOf(polars.fromIpc(bytes, root)),
  view: (series) => polars.view(series.toFrame()),
};
