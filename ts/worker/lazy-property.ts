// rmake sees when a member's item or a memo's entry is read, yet to the user each is a plain property.
import { types } from "node:util";

type Getter = (() => unknown) & { isOwn?: true };

/** Marks a getter as rmake's own, which stands for plain data. */
export function ownGetter(get: () => unknown): Getter {
  return Object.assign(get, { isOwn: true as const });
}

/** Gives `object` a property that is computed when it is first read. */
export function defineLazily(object: object, key: string, compute: () => unknown): void {
  const set = (value: unknown): unknown => {
    Reflect.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
    return value;
  };
  const get = ownGetter(() => set(compute()));
  Object.defineProperty(object, key, { get, set, enumerable: true, configurable: true });
}

/** Reads each property with such a getter anywhere in `value`, so that it can be stored. Says whether there was one. */
export function readLazyProperties(value: unknown): boolean {
  let settled = false;
  const found = new Set([value]);
  for (const item of found) {
    if (typeof item !== "object" || item === null || types.isProxy(item) || ArrayBuffer.isView(item)) continue;
    const add = (inner: unknown): unknown => typeof inner === "object" && found.add(inner);
    if (types.isMap(item) || types.isSet(item)) item.forEach((inner: unknown, key: unknown) => (add(inner), add(key)));
    for (const [key, { value: inner, get }] of Object.entries(Object.getOwnPropertyDescriptors(item))) {
      add(inner);
      if (!(get as Getter | undefined)?.isOwn) continue;
      const read: unknown = get!();
      Reflect.defineProperty(item, key, { value: read, writable: true });
      add(read);
      settled = true;
    }
  }
  return settled;
}
