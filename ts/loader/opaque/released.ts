// The parts of an operation's node that let the engine recognise a result of rmake 0.1, whose key had them. They only
// add to what `Operation.values` says, so their limits lose nothing.
import { types } from "node:util";
import type { Capture } from "../analysis.ts";
import type { Site } from "../module.ts";
import { isObject, ownValue } from "../objects.ts";
import type { Reader } from "../tags.ts";

/** What each of a site's captures held. */
export type Snapshot = unknown[];

/** Larger objects are not copied. */
const MAX_ENTRIES = 32;

/** A shallow copy of a small plain object or array. */
class Copy {
  readonly entries: [string, unknown][];

  constructor(object: object, keys: string[]) {
    this.entries = keys.map((key) => [key, ownValue(object, key)]);
  }
}

function read({ slot, global, keys = [] }: Capture, reader: Reader): unknown {
  if (slot === undefined || global) return undefined;
  let value: unknown;
  try {
    value = reader(slot);
  } catch {
    return undefined;
  }
  for (const key of keys) {
    if (typeof key !== "string" || !isObject(value)) break;
    value = ownValue(value, key);
  }
  if (typeof value !== "object" || value === null) return value;
  if (types.isProxy(value) || (Array.isArray(value) && value.length > MAX_ENTRIES)) return undefined;
  const names =
    Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype ? Object.keys(value) : undefined;
  return names && names.length <= MAX_ENTRIES ? new Copy(value, names) : undefined;
}

/** Reads the variables of an expression that has just run. */
export function snapshot(site: Site, reader: Reader): Snapshot {
  return site.captures.map((capture) => read(capture, reader));
}

/** The parts of a snapshot that now have other values, with labels. */
export function changedSince(before: Snapshot, site: Site, reader: Reader): [label: string, value: unknown][] {
  return snapshot(site, reader).flatMap((now, index): [string, unknown][] => {
    const [then, label] = [before[index], `${site.captures[index].labels[0]} (at the time)`];
    if (!(then instanceof Copy)) return Object.is(then, now) ? [] : [[label, then]];
    const current = new Map(now instanceof Copy ? now.entries : []);
    const isSame = ([key, value]: [string, unknown]): boolean => current.has(key) && Object.is(current.get(key), value);
    return then.entries.length === current.size && then.entries.every(isSame) ? [] : [[label, then.entries]];
  });
}

/** Whether rmake 0.1 left a statement out of its keys, by the method that it calls. */
export function wasLeftOut(method: unknown): boolean {
  return /^(log|print|trace|debug|verbose|info|warn|error|fatal)$/.test(typeof method === "string" ? method : "");
}
