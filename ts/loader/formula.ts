import * as path from "node:path";
import { fileURLToPath } from "node:url";
import type { Formula } from "./analysis.ts";
import { isObject } from "./objects.ts";
import type { Reader } from "./tags.ts";

/** The value of a capture whose path could not be followed to its end. */
export const UNKNOWN: object = Object.freeze({});

const PATH_FUNCTIONS = ["join", "resolve", "normalize", "dirname", "basename", "extname", "relative"] as const;
const PURE = new Set<unknown>([
  fileURLToPath,
  ...[path.posix, path.win32].flatMap((flavour) => PATH_FUNCTIONS.map((name) => flavour[name])),
]);

/** The value of a formula, if all that it names is known and harmless to call. */
export function evaluateFormula({ slot, operands, callees }: Formula, reader: Reader, values: unknown[]): unknown {
  for (const index of operands) if (isObject(values[index])) return UNKNOWN;
  for (const index of callees) if (!PURE.has(values[index])) return UNKNOWN;
  try {
    return reader(slot, values);
  } catch {
    return UNKNOWN;
  }
}
