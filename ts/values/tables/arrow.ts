import { createRequire } from "node:module";
import type * as Arrow from "apache-arrow";
import { packagePath } from "../packages.ts";
import { batchesOf } from "./arrow-data.ts";
import { canonical, CanonicalWriter, named } from "./canonical.ts";
import { viewThrough } from "./cells.ts";
import { type IpcTable, LAYOUT_KEY, readIpc, tryReadIpc } from "./ipc.ts";
import { type IpcOptions, type Kind, rowsOfGroups } from "./kind.ts";

/** By their `Table`, so that a table that was read here is shown without a search for its package. */
const copies = new Map<unknown, typeof Arrow>();

/**
 * The package has an ES module and a CommonJS copy, whose types do not mix. This gives the one that made `table`,
 * or else the one that the plan most likely uses.
 */
export function loadArrow(root?: string, table?: Arrow.Table): typeof Arrow {
  const known = table && copies.get(table.constructor);
  if (known) return known;
  const [load, path] = [createRequire(import.meta.filename), packagePath("apache-arrow", root)];
  const required = load.cache[path]?.exports as typeof Arrow | undefined;
  const isRequired = required && (!table || table.constructor === required.Table);
  const copy = isRequired ? required : (load(path.replace(/\.js$/, ".mjs")) as typeof Arrow);
  copies.set(copy.Table, copy);
  return copy;
}

const namesOf = (table: Arrow.Table): string[] => table.schema.fields.map(({ name }) => name);

function read(table: Arrow.Table, root?: string): IpcTable {
  const writer = new (loadArrow(root, table).RecordBatchStreamWriter)().reset(undefined, table.schema);
  const { schema } = readIpc(writer.finish().toUint8Array(true));
  return batchesOf(table, named(schema, namesOf(table)));
}

function toIpc(table: Arrow.Table, options: IpcOptions): Uint8Array[] {
  const names = namesOf(table);
  const layout = names.some((name) => name.startsWith("\uFEFF")) ? { kind: "arrow", names } : options.layout;
  return canonical(read(table, options.root), { ...options, layout });
}

function fromIpc(bytes: Uint8Array, root?: string): Arrow.Table {
  const table = loadArrow(root).tableFromIPC(bytes);
  const { names } = JSON.parse(table.schema.metadata.get(LAYOUT_KEY) ?? "{}") as { names?: string[] };
  for (const { schema } of [table, ...table.batches]) {
    schema.metadata.delete(LAYOUT_KEY);
    names?.forEach((name, at) => Object.assign(schema.fields[at], { name }));
  }
  return table;
}

export const arrow: Kind<Arrow.Table> = {
  height: (table) => table.numRows,
  names: namesOf,
  column: (table, name) => Array.from(table.getChild(name)!),
  select: (table, name) => table.select([name]),
  slice: (table, start, end) => table.slice(start, end),
  *partition(table, groups, count, root) {
    const whole = read(table, root);
    for (const rows of rowsOfGroups(groups, count)) {
      const writer = new CanonicalWriter(whole.schema, { layout: { kind: "arrow", names: namesOf(table) } });
      writer.addRows(whole, rows);
      yield fromIpc(Buffer.concat(writer.finish()), root);
    }
  },
  toIpc,
  fromIpc,
  view: (table, root) =>
    viewThrough(table.numRows, namesOf(table), (start, end) =>
      readIpc(Buffer.concat(toIpc(table.slice(start, end), { root }))),
    ),
};

/** In a file, a column's dictionary has that column's number, unless a nested dictionary could have the same. */
function renumbered(
  { DataType, Dictionary, makeData, RecordBatch, Schema, Struct, Table }: typeof Arrow,
  table: Arrow.Table,
): Arrow.Table {
  const nested = (type: Arrow.DataType): boolean =>
    (type.children ?? []).some((child) => DataType.isDictionary(child.type) || nested(child.type));
  if (table.schema.fields.some(({ type }) => nested(type))) return table;
  const fields = table.schema.fields.map((field, id) => {
    if (!DataType.isDictionary(field.type)) return field;
    return field.clone({ type: new Dictionary(field.type.dictionary, field.type.indices, id, field.type.isOrdered) });
  });
  const schema = new Schema(fields, table.schema.metadata);
  const batches = table.batches.map(({ data, numRows }) => {
    const children = data.children.map((child, at) => child.clone(fields[at].type));
    return new RecordBatch(schema, makeData({ type: new Struct(fields), length: numRows, children }));
  });
  return new Table(schema, batches);
}

/** The file of `format: "arrow"`: one record batch, as the package writes it, unless it would leave out a dictionary. */
export function arrowFile(table: Arrow.Table, root?: string): Uint8Array {
  const copy = loadArrow(root, table);
  const bytes = Buffer.concat(toIpc(table, { root, batchRows: Infinity }));
  const file = copy.tableToIPC(renumbered(copy, copy.tableFromIPC(bytes)), "file");
  return tryReadIpc(file) ? file : bytes;
}
