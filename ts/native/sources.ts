import { threadId } from "node:worker_threads";
import { native } from "./addon.ts";
import { conditions } from "./conditions.ts";

let hasToldConditions = false;

/** Tells the addon's resolver of Node's `--conditions`. Call it before a process first reads a source. */
export function useConditions(): void {
  const names = hasToldConditions ? [] : conditions();
  if (names.length > 0) native.setConditions(names);
  hasToldConditions = true;
}

/** A number under which threads share the sources that they load, until `native.releaseSources`. */
export function newSnapshot(): number {
  useConditions();
  // `Math.random` may be a command's seeded sequence, which a draw here would shift.
  return Number(process.hrtime.bigint() % 2n ** 43n) * 1024 + (threadId % 1024);
}
