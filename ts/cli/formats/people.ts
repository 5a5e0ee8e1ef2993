import { inspect, type InspectOptions } from "node:util";
import type { Channel } from "../../ui/channel.ts";
import { type Column, table } from "../../ui/table.ts";
import { safe, safeLines, uncoloured } from "../../ui/text.ts";
import { count } from "../../protocol/units.ts";
import { duckDbClassOf, plainCell } from "../../values/duckdb.ts";
import { tableKindOf } from "../../values/tables/recognise.ts";
import { viewTable } from "../../values/tables/view.ts";
import { forEachPart, walk } from "../../values/walk.ts";
import { isRecord, recordRows } from "./rows.ts";

// A terminal gets the start of a long list; a pipe gets all of it.
const ITEMS_ON_A_TERMINAL = 100;
// A table of a package's may hold millions of rows, so it shows its start everywhere.
const FIRST_ROWS = 20;
const FIRST_ROWS_INSIDE = 5;

function isFlat(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Date || duckDbClassOf(value) !== undefined;
}

/** A count from a database is a bigint, and prints without its `n`. */
function cellText(given: unknown): string {
  const value = plainCell(given);
  if (typeof value === "string" || typeof value === "bigint") return String(value);
  const stylize = (text: string, style: string): string => (style === "bigint" ? text.slice(0, -1) : text);
  return inspect(value, { breakLength: Infinity, compact: true, stylize } as InspectOptions);
}

function plural(number: number, thing: string): string {
  return `${count(number)} ${thing}${number === 1 ? "" : "s"}`;
}

/** A table's shape, the types of its columns, and its first rows. */
function previewLines(channel: Channel, value: unknown, limit: number): string[] {
  const { height, columns, groupedBy, rows } = viewTable(value)!;
  const grouping = groupedBy ? `, grouped by ${safe(groupedBy.join(", "))}` : "";
  const shape = `${plural(height, "row")} × ${plural(columns.length, "column")}${grouping}`;
  if (columns.length === 0) return [shape];
  const titles = columns.map(({ name, numeric }, at): Column => ({
    title: safe(name),
    ...(numeric ? { align: "right" } : { shrink: "end" }),
    ...(at > 0 && { optional: true }),
  }));
  const cells = rows(0, limit).map((row) => row.map((cell) => safe(cellText(cell))));
  const lines = table(channel, titles, [columns.map(({ type }) => channel.theme.dim(safe(type))), ...cells]);
  const rest = height > limit ? [channel.theme.dim(`and ${plural(height - limit, "more row")}`)] : [];
  return [shape, ...lines, ...rest];
}

/** Whether `value` is a list of flat records that all have the same keys. */
function isTable(value: unknown): value is Record<string, unknown>[] {
  if (!Array.isArray(value) || !isRecord(value[0])) return false;
  const keys = Object.keys(value[0]);
  const fits = (row: unknown): boolean =>
    isRecord(row) &&
    Object.keys(row).length === keys.length &&
    keys.every((key) => Object.hasOwn(row, key) && isFlat(row[key]));
  return keys.length > 0 && value.findIndex((row) => !fits(row)) < 0;
}

function isNumber(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint" || duckDbClassOf(value) === "DuckDBDecimalValue";
}

/** Records as a table, with every column that any of them has. */
export function tableLines(channel: Channel, records: Record<string, unknown>[]): string[] {
  const shown = channel.isTTY ? records.slice(0, ITEMS_ON_A_TERMINAL) : records;
  const { columns: keys = [], row } = recordRows(shown);
  const columns = keys.map((key): Column => {
    const numeric = shown.some((record) => isNumber(record[key]));
    return numeric ? { title: safe(key), align: "right" } : { title: safe(key), shrink: "end" };
  });
  const rows = shown.map((_, at) => row(at).map((cell) => safe(cellText(cell))));
  const more = records.length - shown.length;
  const rest = more > 0 ? [channel.theme.dim(`and ${count(more)} more rows; --csv prints them all`)] : [];
  return [...table(channel, columns, rows), ...rest];
}

/** Puts text in place of the tables, DuckDB values and counts inside a value. */
function spellParts(channel: Channel, value: unknown): void {
  const spelling = (part: unknown, isField: boolean): (() => string) | undefined => {
    if (tableKindOf(part)) return () => uncoloured(previewLines(channel, part, FIRST_ROWS_INSIDE).join("\n"));
    return duckDbClassOf(part) || (isField && typeof part === "bigint") ? () => cellText(part) : undefined;
  };
  walk(value, (holder) =>
    forEachPart(holder, (part, position) => {
      const isField = typeof position === "string";
      const spell = spelling(part, isField);
      if (spell && isField) Reflect.set(holder, position, { [inspect.custom]: spell });
      else if (spell && !isField && "key" in position)
        (holder as Map<unknown, unknown>).set(position.key, { [inspect.custom]: spell });
    }),
  );
}

/** A value for a person to read: text as it is, rows as a table, anything else as Node shows it. It uses the value up. */
export function valueLines(channel: Channel, value: unknown): string[] {
  if (typeof value === "string") {
    const text = value.replace(/\n$/, "");
    return channel.isTTY ? safeLines(text) : [text];
  }
  if (tableKindOf(value)) return previewLines(channel, value, FIRST_ROWS);
  if (isTable(value)) return tableLines(channel, value);
  if (typeof value === "bigint" || duckDbClassOf(value)) return safeLines(cellText(value));
  spellParts(channel, value);
  return safeLines(
    inspect(value, {
      depth: channel.isTTY ? 8 : 100,
      maxArrayLength: channel.isTTY ? ITEMS_ON_A_TERMINAL : null,
      maxStringLength: channel.isTTY ? 10_000 : null,
      breakLength: Math.min(channel.columns, 100),
    }),
  );
}
