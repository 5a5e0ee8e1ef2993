import { createRequire } from "node:module";
import { join } from "node:path";
import type * as Arrow from "apache-arrow";
import { fromTable, toTable } from "./arrow-data.ts";
import { ValueError } from "./error.ts";

/** An Arrow `Table`, an array of rows or an object of columns, as an Arrow IPC file. */
export function encodeArrow(value: unknown, root?: string): Uint8Array {
  const arrow = loadArrow(root);
  const table = isTable(value) ? renumbered(arrow, value) : toTable(arrow, value);
  return arrow.tableToIPC(table, "file");
}

/** What `encodeArrow` was given. A `Table` points into `bytes`. */
export function decodeArrow(bytes: Uint8Array, root?: string): unknown {
  return fromTable(loadArrow(root).tableFromIPC(bytes));
}

/** By its tag, since the package's ES module and CommonJS builds each have a `Table` class. */
function isTable(value: unknown): value is Arrow.Table {
  return Object.prototype.toString.call(value) === "[object Table]";
}

/** Arrow numbers dictionaries with a counter of the process, which would make equal tables differ in their bytes. */
function renumbered(arrow: typeof Arrow, table: Arrow.Table): Arrow.Table {
  const fields = table.schema.fields.map((field, id) => {
    if (!arrow.DataType.isDictionary(field.type)) return field;
    const { dictionary, indices, isOrdered } = field.type;
    return field.clone({ type: new arrow.Dictionary(dictionary, indices, id, isOrdered) });
  });
  const nested = (type: Arrow.DataType): boolean =>
    (type.children ?? []).some((child) => arrow.DataType.isDictionary(child.type) || nested(child.type));
  // The numbers of nested dictionaries stay, so new ones could collide with them.
  const kept = fields.some((field) => nested(field.type)) ? table.schema.fields : fields;
  const schema = new arrow.Schema(kept, table.schema.metadata);
  const batches = table.batches.map(({ data, numRows }) => {
    const children = data.children.map((child, i) => child.clone(kept[i].type));
    return new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(kept), length: numRows, children }));
  });
  return new arrow.Table(schema, batches);
}

function loadArrow(root: string = process.cwd()): typeof Arrow {
  for (const from of [join(root, "plan.js"), import.meta.filename]) {
    const load = createRequire(from);
    try {
      load.resolve("apache-arrow");
    } catch {
      continue;
    }
    return load("apache-arrow") as typeof Arrow;
  }
  throw new ValueError('`format: "arrow"` needs the package apache-arrow. Install it: npm install apache-arrow');
}
