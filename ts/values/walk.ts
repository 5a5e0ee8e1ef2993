import { types } from "node:util";
import { binaryKeys } from "./properties.ts";
import { tableKindOf } from "./tables/recognise.ts";

/** Where a part lies in its holder: under a property's key, or at a place among a collection's keys or values. */
export type Position = string | { among: "keys" | "values"; index: number; key?: unknown };

/** Calls `use` for each thing that an object holds. No getter or trap runs, and a table holds nothing. */
export function forEachPart(holder: object, use: (part: unknown, position: Position) => void): void {
  if (types.isProxy(holder) || tableKindOf(holder)) return;
  let index = 0;
  if (types.isMap(holder)) {
    for (const [key, value] of Map.prototype.entries.call(holder)) {
      use(key, { among: "keys", index });
      use(value, { among: "values", index: index++, key });
    }
  } else if (types.isSet(holder)) {
    for (const value of Set.prototype.values.call(holder)) use(value, { among: "values", index: index++ });
  }
  for (const key of ArrayBuffer.isView(holder) ? (binaryKeys(holder) ?? []) : Object.getOwnPropertyNames(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, key)!;
    if ("value" in property) use(property.value, key);
  }
}

/**
 * Visits every object in a value once, nearest first and without recursion. An object's parts are read after its
 * visit, and not at all if that returns false. Proxies and tables are not visited.
 */
export function walk(root: unknown, visit: (object: object) => boolean | void): void {
  // One Set cannot hold more than 2^24 objects.
  const seen = [new Set<object>()];
  let level: object[] = [];
  const meet = (part: unknown): void => {
    if (typeof part !== "object" || part === null || seen.some((some) => some.has(part))) return;
    if (seen[0].add(part).size === 2 ** 23) seen.unshift(new Set());
    if (!types.isProxy(part) && !tableKindOf(part)) level.push(part);
  };
  meet(root);
  while (level.length > 0) {
    const objects = level;
    level = [];
    for (const object of objects) if (visit(object) !== false) forEachPart(object, meet);
  }
}
