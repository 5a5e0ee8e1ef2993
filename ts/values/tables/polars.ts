import { Writable } from "node:stream";
import type * as Polars from "nodejs-polars";
import { loadPackage } from "../packages.ts";
import { batchRanges, CanonicalWriter, named } from "./canonical.ts";
import { cellsOf, viewThrough } from "./cells.ts";
import { type IpcTable, readIpc } from "./ipc.ts";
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
  writeIpcStream(into: Writable, compression: string): void;
}

const innerOf = (frame: Frame): Inner => (frame as unknown as { _df: Inner })._df;

export const loadPolars = (root?: string): typeof Polars => loadPackage("nodejs-polars", root);

function frameOf(inner: Inner, root?: string): Frame {
  return loadPackage<{ _DataFrame(inner: Inner): Frame }>("nodejs-polars/bin/dataframe.js", root)._DataFrame(inner);
}

/** Reads frames as Arrow. Each table lies in one buffer, which the next overwrites. */
function reader(): (frame: Inner) => IpcTable {
  let bytes = Buffer.allocUnsafeSlow(1 << 16);
  return (frame) => {
    let size = 0;
    const write = (chunk: Buffer, _: string, done: () => void): void => {
      if (size + chunk.length > bytes.length) {
        const larger = Buffer.allocUnsafeSlow(Math.ceil(1.5 * (size + chunk.length)));
        bytes.copy(larger, 0, 0, size);
        bytes = larger;
      }
      size += chunk.copy(bytes, size);
      done();
    };
    frame.writeIpcStream(new Writable({ write }), "uncompressed");
    return readIpc(bytes.subarray(0, size));
  };
}

export const polars: Kind<Frame> = {
  height: (frame) => innerOf(frame).height,
  names: (frame) => innerOf(frame).columns,
  column(frame, name) {
    const series = frame[name as never] as Polars.Series;
    // Polars has no JavaScript value for a decimal.
    return series.dtype.variant === "Decimal" ? cellsOf(reader()(innerOf(frame).select([name])), 0) : series.toArray();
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
    const [inner, read] = [innerOf(frame), reader()];
    let writer: CanonicalWriter | undefined;
    for (const [start, end] of batchRanges(inner.height, options)) {
      const table = read(inner.slice(start, end - start));
      writer ??= new CanonicalWriter(named(table.schema, inner.columns), { ...options, withoutViews: true });
      writer.addRange(table, 0, end - start);
    }
    return writer!.finish();
  },
  fromIpc: (bytes, root) => loadPolars(root).readIPC(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)),
  view(frame) {
    const [inner, read] = [innerOf(frame), reader()];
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
