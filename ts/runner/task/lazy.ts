// A member's items are decoded only when they are read, yet to the user they are plain properties.
import { types } from "node:util";

type Getter = (() => unknown) & { isLazyItem?: true };

/** Gives `object` a property that is computed when it is first read. */
export function defineLazily(object: object, key: string, compute: () => unknown): void {
  const set = (value: unknown): unknown => {
    Reflect.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
    return value;
  };
  const get: Getter = () => set(compute());
  get.isLazyItem = true;
  Object.defineProperty(object, key, { get, set, enumerable: true, configurable: true });
}

/** Reads each such property anywhere in `value`, so that it can be stored. Says whether there was one. */
export function settleLazy(value: unknown): boolean {
  let settled = false;
  const found = new Set([value]);
  for (const item of found) {
    if (typeof item !== "object" || item === null || types.isProxy(item) || ArrayBuffer.isView(item)) continue;
    const add = (inner: unknown): unknown => typeof inner === "object" && found.add(inner);
    if (types.isMap(item) || types.isSet(item)) item.forEach((inner: unknown, key: unknown) => (add(inner), add(key)));
    for (const { value: inner, get } of Object.values(Object.getOwnPropertyDescriptors(item))) {
      add(inner);
      if (!(get as Getter | undefined)?.isLazyItem) continue;
      get!();
      settled = true;
    }
  }
  return settled;
}
