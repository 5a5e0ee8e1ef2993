// What the options of the store's methods may be. Ignoring a mistyped one could free what it was meant to keep.
import { CALL, faultIn, flag, rule, type Rules, text, whole } from "../plan/rules.ts";
import { RmakeError } from "../protocol/errors.ts";

export const PARAMS: Rules = { params: CALL.params };
export const OPEN: Rules = { ...PARAMS, store: text };
export const READ: Rules = { ...PARAMS, at: text, axes: flag, partial: flag };
export const CLEAN: Rules = { destroy: flag };
const fromZero = rule("a number from 0", (value) => typeof value === "number" && value >= 0);
export const GC: Rules = {
  names: CALL.names,
  keep: whole(0),
  keepDays: fromZero,
  maxSize: fromZero,
  prune: flag,
  outputs: flag,
  altered: flag,
  remote: rule("true, a folder or an s3:// address", (value) => !flag(value) || !text(value)),
  dryRun: flag,
};
const { seed, maxExpand, remote, signal, onProgress } = CALL;
export const TRANSFER: Rules = { ...PARAMS, seed, maxExpand, remote, signal, onProgress };

/** Throws `USAGE` unless the options fit the rules. */
export function checkOptions(options: unknown, rules: Rules): void {
  const found = faultIn(options, rules);
  if (found) throw usage(`In the options, ${found.fault}.`, found.hint);
}

/** The error of a wrong call. */
export function usage(message: string, hint?: string): RmakeError {
  return new RmakeError({ code: "USAGE", message, hint });
}
