// rmake sees when a member's item or a memo's entry is read, yet to the user each is a plain property.
import { walk } from "../values/walk.ts";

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
  let hasRead = false;
  walk(value, (object) => {
    if (ArrayBuffer.isView(object)) return false;
    for (const [key, { get }] of Object.entries(Object.getOwnPropertyDescriptors(object))) {
      if (!(get as Getter | undefined)?.isOwn) continue;
      Reflect.defineProperty(object, key, { value: get!(), writable: true });
      hasRead = true;
    }
    return true;
  });
  return hasRead;
}
