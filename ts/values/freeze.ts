import { isTable } from "./arrow.ts";
import { guard } from "./guards.ts";
import { binaryKeys } from "./properties.ts";

/**
 * Makes a value read-only, in place, for the readers of a `shared` target. The methods that change a `Map`, `Set`,
 * `Date`, `URL` or typed array throw too. JavaScript has no way to stop an assignment to a typed array's element.
 */
export function deepFreeze<T>(value: T): T {
  const pending: object[] = [];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null || !Object.isExtensible(part)) return;
    if (Object.getPrototypeOf(part) !== Object.prototype) {
      // An Arrow table fills caches as it is read.
      if (isTable(part)) return;
      guard(part);
    }
    // This also marks it as visited.
    pending.push(Object.preventExtensions(part));
  };
  visit(value);
  for (let object = pending.pop(); object; object = pending.pop()) freezeOne(object, visit);
  return value;
}

function freezeOne(object: object, visit: (part: unknown) => void): void {
  const binary = ArrayBuffer.isView(object);
  // Matching writes `lastIndex`, so a frozen RegExp would be useless.
  if (!binary && !(object instanceof RegExp)) Object.freeze(object);
  if (object instanceof URL) visit(object.searchParams);
  if (object instanceof Map) for (const entry of Map.prototype.entries.call(object)) entry.forEach(visit);
  if (object instanceof Set) Set.prototype.forEach.call(object, visit);
  for (const key of binary ? (binaryKeys(object) ?? []) : Object.getOwnPropertyNames(object)) {
    visit(Object.getOwnPropertyDescriptor(object, key)!.value);
  }
}
