import { createRequire } from "node:module";
import { join } from "node:path";
import type * as Arrow from "apache-arrow";
import { fromTable, LAYOUT_KEY, toTable } from "./arrow-data.ts";
import { ValueError } from "./error.ts";

/** An Arrow `Table`, an array of rows or an object of columns, as an Arrow IPC file. */
export function encodeArrow(value: unknown, root?: string): Uint8Array {
  const arrow = loadArrow(root, value);
  const table = isTable(value) ? renumbered(arrow, value) : toTable(arrow, value);
  return arrow.tableToIPC(table, "file");
}

/** What `encodeArrow` was given. A `Table` points into `bytes`. */
export function decodeArrow(bytes: Uint8Array, root?: string): unknown {
  return fromTable(loadArrow(root).tableFromIPC(bytes));
}

/** Whether a value is an Arrow table, from whichever copy of the package. */
export function isTable(value: unknown): value is Arrow.Table {
  const type = (value as { constructor?: { [Symbol.toStringTag]?: string } } | null | undefined)?.constructor;
  return typeof type === "function" && type[Symbol.toStringTag] === "Table";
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
  const schema = new arrow.Schema(kept, new Map([...table.schema.metadata].filter(([key]) => key !== LAYOUT_KEY)));
  const batches = table.batches.map(({ data, numRows }) => {
    const children = data.children.map((child, i) => child.clone(kept[i].type));
    return new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(kept), length: numRows, children }));
  });
  return new arrow.Table(schema, batches);
}

/**
 * The package has an ES module and a CommonJS copy, whose types do not mix. This gives the one that made `value`,
 * or else the one that the plan most likely uses.
 */
function loadArrow(root: string = process.cwd(), value?: unknown): typeof Arrow {
  const { load, path } = locate(root);
  const required = load.cache[path]?.exports as typeof Arrow | undefined;
  if (required && (!isTable(value) || value.constructor === required.Table)) return required;
  try {
    return load(path.replace(/\.js$/, ".mjs")) as typeof Arrow;
  } catch {
    // This Node cannot require an ES module.
    return load(path) as typeof Arrow;
  }
}

function locate(root: string): { load: NodeJS.Require; path: string } {
  for (const from of [join(root, "plan.js"), import.meta.filename]) {
    const load = createRequire(from);
    try {
      return { load, path: load.resolve("apache-arrow") };
    } catch {
      continue;
    }
  }
  throw new ValueError('`format: "arrow"` needs the package apache-arrow. Install it: npm install apache-arrow');
}
