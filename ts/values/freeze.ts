import { guard } from "./guards.ts";

/**
 * Makes a value read-only, in place, for the readers of a `shared` target. The methods that change a `Map`, `Set`,
 * `Date`, `URL` or typed array throw too. JavaScript has no way to stop an assignment to a typed array's element.
 */
export function deepFreeze<T>(value: T): T {
  const pending: object[] = [];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null || !Object.isExtensible(part) || isForeign(part)) return;
    if (Object.getPrototypeOf(part) !== Object.prototype) guard(part);
    // This also marks it as visited.
    pending.push(Object.preventExtensions(part));
  };
  visit(value);
  for (let object = pending.pop(); object; object = pending.pop()) {
    if (ArrayBuffer.isView(object)) continue;
    // Matching writes `lastIndex`, so a frozen RegExp would be useless.
    if (!(object instanceof RegExp)) Object.freeze(object);
    if (object instanceof URL) visit(object.searchParams);
    if (object instanceof Map) for (const key of Map.prototype.keys.call(object)) visit(key);
    if (object instanceof Map) Map.prototype.forEach.call(object, visit);
    if (object instanceof Set) Set.prototype.forEach.call(object, visit);
    for (const key of Object.getOwnPropertyNames(object)) visit(Object.getOwnPropertyDescriptor(object, key)!.value);
  }
  return value;
}

/** Arrow's objects are immutable to their users, but fill caches as they are read. */
function isForeign(object: object): boolean {
  const tag = (object as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  return tag === "Table" || tag === "RecordBatch";
}
