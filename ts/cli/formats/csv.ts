import { types } from "node:util";
import { csvFormatRow } from "d3-dsv";
import { safe } from "../../ui/text.ts";
import { plainCell } from "../../values/duckdb.ts";
import { jsonPieces } from "./json.ts";
import type { Rows } from "./rows.ts";

const FORMULA = /^[\t\r]|^\s*[=+\-@＝＋－＠]/;
const NEGATIVE_NUMBER = /^-(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** A spreadsheet takes a cell that starts with an apostrophe as text. */
function asText(text: string): string {
  return FORMULA.test(text) && !NEGATIVE_NUMBER.test(text) ? `'${text}` : text;
}

function cell(given: unknown): string {
  const value = plainCell(given);
  if (value === null || value === undefined) return "";
  if (typeof value === "string") return asText(value);
  if (typeof value !== "object") return asText(Object.is(value, -0) ? "-0" : String(value));
  if (types.isDate(value) && !Number.isNaN(+value)) return asText(value.toISOString());
  return value instanceof URL ? value.href : [...jsonPieces(value, "mark")].join("");
}

/** The lines of a CSV file, each with its end. On a terminal, control characters are escaped. */
export function* csvLines({ columns, length, row }: Rows, terminal: boolean): Generator<string> {
  const line = (values: readonly unknown[]): string => {
    const cells = values.map(cell);
    // Readers skip a blank line, which would lose the row.
    return `${csvFormatRow(terminal ? cells.map(safe) : cells) || '""'}\n`;
  };
  if (columns?.length === 0) return;
  if (columns) yield line(columns);
  for (let at = 0; at < length; at++) yield line(row(at));
}
