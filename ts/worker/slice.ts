// Cuts a target's array into the items of an axis, so that each member decodes only its own.
import { native } from "../native/addon.ts";
import { type AnyOptions, type Declaration, Slicing } from "../plan/registry.ts";
import { shown } from "../plan/rules.ts";
import { type ClassTable, encode, ValueError, visibleHash } from "../values/index.ts";
import { type Label, labelOf } from "../trace/labels.ts";
import type { Attempt } from "./attempt.ts";
import { Source } from "./scratch.ts";

type Rows = Iterable<[Label, unknown]>;

function* items(rows: unknown[]): Rows {
  for (const row of rows) yield [labelOf(row), row];
}

/** The first slices take the rows that are left over. */
function* slices(rows: unknown[], count: number): Rows {
  const start = (at: number): number => at * Math.floor(rows.length / count) + Math.min(at, rows.length % count);
  for (let at = 0; at < count; at++) yield [labelOf(at + 1), rows.slice(start(at), start(at + 1))];
}

function* groups(rows: unknown[], keyOf: (row: unknown) => unknown, axis: string): Rows {
  const byKey = new Map<unknown, unknown[]>();
  rows.forEach((row, at) => {
    const key = keyOf(row);
    if (!["string", "number", "boolean"].includes(typeof key)) {
      throw new ValueError(
        `The key of the axis "${axis}" must be a string, number or boolean, but for row ${at} it is ${shown(key)}.`,
      );
    }
    if (byKey.get(key)?.push(row) === undefined) byKey.set(key, [row]);
  });
  for (const [key, members] of byKey) {
    const label = labelOf(key);
    yield [label === "hash" ? { name: native.hashBytes(Buffer.from(key as string)).slice(0, 8) } : label, members];
  }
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
  if (!Array.isArray(value)) {
    const problem = `the value of "${source.name}" is ${shown(value)}`;
    throw new ValueError(`The axis "${name}" of "${declaration.name}" must be an array, but ${problem}.`);
  }
  let rows = items(value);
  if (axis instanceof Slicing) {
    rows = axis.verb === "split" ? slices(value, axis.how as number) : groups(value, axis.how as () => unknown, name);
  }
  const { classes } = worker.plan;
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
