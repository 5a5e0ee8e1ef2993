import { tables } from "./lazy.ts";
import type { TableView } from "./kind.ts";
import { tableKindOf } from "./recognise.ts";

export { plainCell } from "../duckdb.ts";
export type { TableView };

/** A value's shape and cells, if it is a table. `root` is the project's folder, where packages are looked for. */
export function viewTable(value: unknown, root?: string): TableView | undefined {
  return tableKindOf(value) && tables().view(value, root);
}
