import { wasDecodedByUser } from "./codecs/codecs.ts";
import { guard } from "./guards.ts";
import { walk } from "./walk.ts";

/**
 * Makes a value read-only, in place, for the readers of a `shared` target. The methods that change a `Map`, `Set`,
 * `Date`, `URL` or typed array throw too. JavaScript has no way to stop an assignment to a typed array's element.
 * Tables and what the user's codecs made are left alone, since they may fill caches as they are read.
 */
export function deepFreeze<T>(value: T): T {
  walk(value, freezeOne);
  return value;
}

function freezeOne(object: object): boolean {
  if (!Object.isExtensible(object) || wasDecodedByUser(object)) return false;
  if (Object.getPrototypeOf(object) !== Object.prototype) guard(object);
  // Matching writes `lastIndex`, so a frozen RegExp would be useless.
  if (ArrayBuffer.isView(object) || object instanceof RegExp) Object.preventExtensions(object);
  else Object.freeze(object);
  if (object instanceof URL) freezeOne(object.searchParams);
  return true;
}
