import { inspect } from "node:util";

/** Any value as text, in lines of about `width` characters. */
export function textOf(value: unknown, width: number): string {
  if (typeof value !== "object" || value === null) return typeof value === "function" ? inspect(value) : String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString().replace("T00:00:00.000Z", "");
  if (value instanceof Error || value instanceof URL) return String(value);
  return inspect(value, { depth: 6, breakLength: width, maxStringLength: null, compact: width === Infinity || 3 });
}
