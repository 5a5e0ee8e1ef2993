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
  return native.nextSnapshot();
}
