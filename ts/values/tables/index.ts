// The bundle "tables". Every function that takes a table takes one that `tableKindOf` knows.
import { canonical } from "./canonical.ts";
import { readIpc } from "./ipc.ts";
import type { IpcOptions, TableView } from "./kind.ts";
import { kindOf, KINDS } from "./kinds.ts";
import type { TableKind } from "./recognise.ts";

export { arqueroData, arqueroOf } from "./arquero.ts";
export { groupsOf, heightOf, sliceOf } from "./cut.ts";
export { decodeArrow, decodeParquet, encodeArrow, encodeParquet } from "./files.ts";
export { leftMuchGarbage } from "./polars.ts";

export function toIpc(table: unknown, options: IpcOptions): Uint8Array[] {
  return kindOf(table).toIpc(table, options);
}

export function fromIpc(kind: TableKind, bytes: Uint8Array, root?: string): unknown {
  return KINDS[kind].fromIpc(bytes, root);
}

/** A table that another program wrote, in a form that every package reads. Its metadata is that program's affair. */
export function fromForeignIpc(kind: TableKind, bytes: Uint8Array, root?: string): unknown {
  const { schema, children } = readIpc(bytes);
  const plain = canonical({ schema: { fields: schema.fields }, children }, { plainStrings: true });
  return fromIpc(kind, Buffer.concat(plain), root);
}

export function view(table: unknown, root?: string): TableView {
  return kindOf(table).view(table, root);
}
