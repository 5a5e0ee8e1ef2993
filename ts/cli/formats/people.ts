import { inspect } from "node:util";
import type { Channel } from "../../ui/channel.ts";
import { type Column, table } from "../../ui/table.ts";
import { safe, safeLines } from "../../ui/text.ts";
import { count } from "../../protocol/units.ts";
import { isRecord, recordRows } from "./rows.ts";

// A terminal gets the start of a long list; a pipe gets all of it.
const ITEMS_ON_A_TERMINAL = 100;

function isFlat(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Date;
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

function tableLines(channel: Channel, records: Record<string, unknown>[]): string[] {
  const shown = channel.isTTY ? records.slice(0, ITEMS_ON_A_TERMINAL) : records;
  const { columns: keys = [], row } = recordRows(shown);
  const columns = keys.map((key): Column => {
    const numeric = shown.some((record) => typeof record[key] === "number");
    return numeric ? { title: safe(key), align: "right" } : { title: safe(key), shrink: "end" };
  });
  const cell = (value: unknown): string => safe(typeof value === "string" ? value : inspect(value));
  const rows = shown.map((_, at) => row(at).map(cell));
  const more = records.length - shown.length;
  const rest = more > 0 ? [channel.theme.dim(`and ${count(more)} more rows; --csv prints them all`)] : [];
  return [...table(channel, columns, rows), ...rest];
}

/** A value for a person to read: text as it is, rows as a table, anything else as Node shows it. */
export function valueLines(channel: Channel, value: unknown): string[] {
  if (typeof value === "string") {
    const text = value.replace(/\n$/, "");
    return channel.isTTY ? safeLines(text) : [text];
  }
  if (isTable(value)) return tableLines(channel, value);
  return safeLines(
    inspect(value, {
      depth: channel.isTTY ? 8 : 100,
      maxArrayLength: channel.isTTY ? ITEMS_ON_A_TERMINAL : null,
      maxStringLength: channel.isTTY ? 10_000 : null,
      breakLength: Math.min(channel.columns, 100),
    }),
  );
}
