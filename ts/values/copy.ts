import { types } from "node:util";

/** A member's own copy of an item from the plan. Functions, targets, tables and instances of classes are not copied. */
export function copyOf(item: unknown, copies: Map<object, unknown> = new Map()): unknown {
  if (typeof item !== "object" || item === null || types.isProxy(item)) return item;
  if (copies.has(item)) return copies.get(item);
  const prototype = Object.getPrototypeOf(item) as object | null;
  const kept = <T>(copy: T): T => (copies.set(item, copy), copy);
  if (prototype === Object.prototype || prototype === Array.prototype || prototype === null) {
    const copy = kept<object>(Array.isArray(item) ? [] : Object.create(prototype));
    for (const key of Reflect.ownKeys(item)) {
      const property = Object.getOwnPropertyDescriptor(item, key)!;
      if ("value" in property) property.value = copyOf(property.value, copies);
      Object.defineProperty(copy, key, property);
    }
    return copy;
  }
  if (prototype === Map.prototype) {
    const copy = kept(new Map());
    for (const [key, value] of item as Map<unknown, unknown>) copy.set(copyOf(key, copies), copyOf(value, copies));
    return copy;
  }
  if (prototype === Set.prototype) {
    const copy = kept(new Set());
    for (const value of item as Set<unknown>) copy.add(copyOf(value, copies));
    return copy;
  }
  if (prototype === Date.prototype) return kept(new Date(item as Date));
  return types.isTypedArray(item) ? kept(Uint8Array.prototype.slice.call(item)) : item;
}
