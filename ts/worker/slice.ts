// Cuts a target's array or table into the items of an axis, so that each member decodes only its own.
import { native } from "../native/addon.ts";
import { type AnyOptions, type Declaration, Slicing } from "../plan/registry.ts";
import { shown } from "../plan/rules.ts";
import { type ClassTable, encode, ValueError, visibleHash } from "../values/index.ts";
import { tableKindOf } from "../values/tables/recognise.ts";
import { labelOf } from "../trace/labels.ts";
import type { Attempt } from "./attempt.ts";
import { type GroupKey, groups, type Parts, slices } from "./parts.ts";
import { Source } from "./scratch.ts";

function* items(rows: unknown[]): Parts {
  for (const row of rows) yield [labelOf(row), row];
}

/** The rounding is part of the hash, so that a rounded item never passes for an exact one. */
function roundedHash(item: unknown, { digits, zapsmall }: AnyOptions, classes: ClassTable): string | undefined {
  if (digits === undefined && zapsmall === undefined) return undefined;
  return native.hashBytes(Buffer.from(`${digits} ${zapsmall} ${visibleHash(item, { digits, zapsmall }, classes)}`));
}

export function slice(attempt: Attempt): void {
  const { id, worker, declaration, axis: index, inputs, session } = attempt;
  const [name, axis] = Object.entries(declaration.shape!.axes as Record<string, Declaration | Slicing>)[index];
  const source = axis instanceof Slicing ? (axis.source as Declaration) : axis;
  const value = inputs.get(Source.Part, 0);
  const isTable = tableKindOf(value) !== undefined;
  if (!Array.isArray(value) && !(isTable && axis instanceof Slicing)) {
    const problem = `the value of "${source.name}" is ${isTable ? "a table. Cut it with split() or group()" : shown(value)}`;
    throw new ValueError(`The axis "${name}" of "${declaration.name}" must be an array, but ${problem}.`);
  }
  let rows = items(value as unknown[]);
  if (axis instanceof Slicing) {
    const { root } = worker.plan;
    rows =
      axis.verb === "split" ? slices(value, axis.how as number, root) : groups(value, axis.how as GroupKey, name, root);
  }
  const classes = inputs.valueContext();
  const wording = {
    action: `store an item of the axis "${name}"`,
    remedy:
      `Items are stored one by one, without the \`format\` of "${source.name}". ` +
      `Map over a target of plain data, such as the indices, and read ${source.name}.value in the command.`,
  };
  for (const [label, item] of rows) {
    const chunks = encode(item, classes, wording);
    const visible = source.options && roundedHash(item, source.options, classes);
    session.addRow(id, JSON.stringify(label), chunks.length === 1 ? chunks[0] : Buffer.concat(chunks), visible);
  }
  attempt.inheritFromMemos();
  attempt.reportFiles();
  session.sliced(id);
}
