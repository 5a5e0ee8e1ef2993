// A family's members as rows, each with its axes beside its value.
import { tableKindOf } from "../../values/tables/recognise.ts";
import { isRecord, toRows } from "./rows.ts";

type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields => isRecord(value) && !tableKindOf(value);

/** A table or a list of records gives its rows, and any other value one row. */
function valueRows(value: unknown): [string, unknown][][] {
  if (isFields(value)) return [Object.entries(value)];
  const hasRows = tableKindOf(value) || (Array.isArray(value) && value.length > 0 && value.every(isFields));
  if (!hasRows) return [[["value", value]]];
  const { columns = [], length, row } = toRows(value);
  const rows = Array.from({ length }, (_, at) =>
    row(at).map((cell, column): [string, unknown] => [columns[column], cell]),
  );
  return length > 0 ? rows : [[]];
}

/** An item that is an object gives a column for each field, as `item.question`. A value's column yields its name to an axis. */
export function memberRecords(members: readonly { axes: Fields; value: unknown }[]): Fields[] {
  const axes = members.map((member) =>
    Object.entries(member.axes).flatMap(([axis, item]): [string, unknown][] =>
      isFields(item) ? Object.entries(item).map(([key, field]) => [`${axis}.${key}`, field]) : [[axis, item]],
    ),
  );
  const taken = new Set(axes.flatMap((cells) => cells.map(([column]) => column)));
  const free = (column: string): string => (taken.has(column) ? free(`value.${column}`) : column);
  const blanks = Array.from(taken, (column): [string, unknown] => [column, undefined]);
  return members.flatMap(({ value }, at) =>
    valueRows(value).map((cells) =>
      Object.fromEntries([...blanks, ...axes[at], ...cells.map(([column, cell]) => [free(column), cell])]),
    ),
  );
}
