// What the options of the store's methods may be. Ignoring a mistyped one could free what it was meant to keep.
import { faultIn, flag, rule, type Rules, text, whole } from "../plan/rules.ts";
import { RmakeError } from "../protocol/errors.ts";

export const OPEN: Rules = { store: text };
export const READ: Rules = { at: text };
export const CLEAN: Rules = { destroy: flag };
export const GC: Rules = {
  keep: whole(0),
  keepDays: rule("a number from 0", (value) => typeof value === "number" && value >= 0),
  prune: flag,
  dryRun: flag,
};

/** Throws `USAGE` unless the options fit the rules. */
export function checkOptions(options: unknown, rules: Rules): void {
  const found = faultIn(options, rules);
  if (found) throw usage(`In the options, ${found.fault}.`, found.hint);
}

/** The error of a wrong call. */
export function usage(message: string, hint?: string): RmakeError {
  return new RmakeError({ code: "USAGE", message, hint });
}
