// Arrow's columns as flechette reads and writes them, with none of its conversions.
import { tableFromIPC, tableToIPC, Type } from "@uwdata/flechette";

/** An Arrow type. Each has only some of these fields. */
export interface DataType {
  typeId: number;
  children?: Field[];
  /** The typed array that holds its values, and the one that holds its offsets. */
  values?: { BYTES_PER_ELEMENT: number; new (length: number): ArrayBufferView };
  offsets?: Int32ArrayConstructor | BigInt64ArrayConstructor;
  bitWidth?: number;
  signed?: boolean;
  precision?: number;
  scale?: number;
  unit?: number;
  timezone?: string | null;
  stride?: number;
  id?: number;
  dictionary?: DataType;
  indices?: DataType;
  ordered?: boolean;
  mode?: number;
  typeIds?: number[];
  typeMap?: Record<number, number>;
}

export interface Field {
  name: string;
  type: DataType;
  nullable: boolean;
  metadata?: Map<string, string> | null;
}

export interface Schema {
  fields: Field[];
  metadata?: Map<string, string> | null;
}

/** The buffers of one column in one record batch. */
export interface Batch {
  type: DataType;
  length: number;
  nullCount: number;
  validity?: Uint8Array;
  values?: ArrayBufferView;
  offsets?: Int32Array | BigInt64Array;
  /** What views point into. */
  data?: Uint8Array[];
  typeIds?: Int8Array;
  children?: Batch[];
  dictionary?: Column;
  /** Only a batch that was read has it. */
  at?(row: number): unknown;
}

export interface Column {
  type: DataType;
  data: Batch[];
  at?(row: number): unknown;
}

export interface IpcTable {
  schema: Schema;
  children: Column[];
}

/** The key, in a schema's metadata, of what a table needs besides its columns to read back as it was. */
export const LAYOUT_KEY: string = "rmake.layout";

const RAW = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

/** Parses an IPC file or stream. The table points into `bytes`, unless they are not aligned. */
export function readIpc(bytes: Uint8Array): IpcTable {
  return tableFromIPC(bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes), RAW) as unknown as IpcTable;
}

/** Gives nothing for what only apache-arrow reads: its own files, where it has left out an empty dictionary. */
export function tryReadIpc(bytes: Uint8Array): IpcTable | undefined {
  try {
    return readIpc(bytes);
  } catch {
    return undefined;
  }
}

/** An IPC file or stream, in chunks that point into the table's buffers. */
export function writeIpc(table: IpcTable, stream: boolean = false): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  const write = (bytes: Uint8Array): unknown => chunks.push(bytes);
  const sink = { write, pad: (count: number) => write(new Uint8Array(count)), finish: () => null };
  tableToIPC(table as never, { sink, format: stream ? "stream" : "file" });
  return chunks;
}

export function heightOf({ children }: IpcTable): number {
  return children[0]?.data.reduce((sum, { length }) => sum + length, 0) ?? 0;
}

export function layoutOf<T>({ metadata }: Schema): T | undefined {
  const text = metadata?.get(LAYOUT_KEY);
  return text === undefined ? undefined : (JSON.parse(text) as T);
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function bit(bitmap: Uint8Array, at: number): boolean {
  return (bitmap[at >> 3] & (1 << (at & 7))) !== 0;
}

/** An empty bitmap, padded to 64 bytes as Arrow's builders pad theirs. */
export function newBitmap(length: number): Uint8Array {
  return new Uint8Array(Math.ceil(length / 512) * 64);
}

export function isText({ typeId }: DataType): boolean {
  return typeId === Type.Utf8 || typeId === Type.LargeUtf8 || typeId === Type.Utf8View;
}

export function isBytes({ typeId }: DataType): boolean {
  return typeId === Type.Binary || typeId === Type.LargeBinary || typeId === Type.BinaryView;
}

/** The bytes of one value, for a type in which all have as many. */
export function widthOf(type: DataType): number | undefined {
  if (type.typeId === Type.Decimal) return type.bitWidth! / 8;
  if (type.typeId === Type.Interval) return [4, 8, 16][type.unit!];
  return type.typeId === Type.FixedSizeBinary ? type.stride : type.values?.BYTES_PER_ELEMENT;
}
