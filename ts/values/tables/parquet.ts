// Arrow streams as Parquet files and back, through arrow-rs compiled to WebAssembly.
import {
  Compression,
  initSync,
  readParquet,
  readSchema,
  Table,
  writeParquet,
  WriterPropertiesBuilder,
} from "parquet-wasm/esm";
import module from "parquet-wasm/esm/parquet_wasm_bg.wasm" with { type: "bytes" };
import { ValueError } from "../error.ts";

/** As many as DuckDB and Polars scan well in parallel. */
const ROW_GROUP = 1 << 18;

initSync({ module });

export function toParquet(ipc: Uint8Array): Uint8Array {
  // The writer's version is left out, so that an upgrade alone changes no hash.
  const properties = new WriterPropertiesBuilder()
    .setCompression(Compression.SNAPPY)
    .setMaxRowGroupSize(ROW_GROUP)
    .setCreatedBy("rmake");
  try {
    return writeParquet(Table.fromIPCStream(ipc), properties.build());
  } catch (error) {
    const isTrap = error instanceof WebAssembly.RuntimeError;
    const cause = isTrap ? "it is too large, or has a type that Parquet lacks" : (error as Error).message;
    throw new ValueError(`Cannot store the value as Parquet: ${cause}. Use the \`format\` "arrow", or none.`);
  }
}

/** One record batch, so that a column has one dictionary. */
export function fromParquet(bytes: Uint8Array): Uint8Array {
  return readParquet(bytes, { batchSize: 2 ** 31 - 1 }).intoIPCStream();
}

/** A stream with no rows. Only the footer is read: it ends with its own length and four letters. */
export function schemaOf(bytes: Uint8Array): Uint8Array {
  const length = new DataView(bytes.buffer, bytes.byteOffset).getUint32(bytes.length - 8, true);
  return readSchema(bytes.subarray(bytes.length - length - 8)).intoIPCStream();
}
