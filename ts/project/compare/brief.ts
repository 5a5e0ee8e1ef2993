import { inspect } from "node:util";

const LONGEST = 200;

/** A value as a comparison shows it: a small primitive as it is, anything else as a short text. */
export function brief(value: unknown): unknown {
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return value;
  const options = { depth: 1, maxArrayLength: 5, maxStringLength: 40, breakLength: Infinity, compact: true };
  const text = typeof value === "string" ? value : inspect(value, options);
  return text.length > LONGEST ? `${text.slice(0, LONGEST).toWellFormed()}…` : text;
}
