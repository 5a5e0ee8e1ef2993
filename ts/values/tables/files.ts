// The formats "arrow" and "parquet": files that any program reads, and that say what they were made from.
import { lazy } from "../../native/dist.ts";
import { arrowFile } from "./arrow.ts";
import { layoutOf, readIpc, tryReadIpc } from "./ipc.ts";
import { KINDS } from "./kinds.ts";
import { plainArrowFile, type PlainLayout, plainOf, plainToIpc } from "./plain.ts";
import { loadPolars, seriesOf } from "./polars.ts";
import { type TableKind, tableKindOf } from "./recognise.ts";

/** A file without one holds an Arrow table. */
type Layout = PlainLayout | { kind: TableKind };

const parquet = (): typeof import("./parquet.ts") => lazy("parquet");

export function encodeArrow(value: unknown, root?: string): Uint8Array[] {
  const kind = tableKindOf(value);
  if (kind === undefined) return [plainArrowFile(value, root)];
  return kind === "arrow" ? [arrowFile(value as never, root)] : KINDS[kind].toIpc(value, { root, layout: { kind } });
}

/** The value may point into `bytes`. */
export function decodeArrow(bytes: Uint8Array, root?: string): unknown {
  const table = tryReadIpc(bytes);
  const layout = (table && layoutOf<Layout>(table.schema)) ?? { kind: "arrow" };
  return "kind" in layout ? KINDS[layout.kind].fromIpc(bytes, root) : plainOf(table!, layout, root);
}

export function encodeParquet(value: unknown, root?: string): Uint8Array[] {
  const [kind, options] = [tableKindOf(value), { root, stream: true }];
  const ipc = kind
    ? Buffer.concat(KINDS[kind].toIpc(value, { ...options, layout: { kind } }))
    : plainToIpc(value, options);
  return [parquet().toParquet(ipc)];
}

export function decodeParquet(bytes: Uint8Array, root?: string): unknown {
  const layout = layoutOf<Layout>(readIpc(parquet().schemaOf(bytes)).schema)!;
  if ("kind" in layout && layout.kind.startsWith("polars")) {
    const frame = loadPolars(root).readParquet(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    return layout.kind === "polars" ? frame : seriesOf(frame);
  }
  return decodeArrow(parquet().fromParquet(bytes), root);
}
