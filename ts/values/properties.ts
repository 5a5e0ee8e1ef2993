import { inspect, types } from "node:util";
import { spanOf, viewOf } from "./binary.ts";
import { Refusal } from "./refusal.ts";
import { guardedKeys, isGuard } from "./guards.ts";
import { BINARY_TYPES } from "./tags.ts";

/** Up to this length, listing an array's indices is cheaper than avoiding it. */
const SHORT_ARRAY = 128;
/** Above this length a typed array's indices cannot be listed in reasonable time and memory. */
const VAST_ARRAY = 1 << 22;
const OUTLINE = { showHidden: true, maxArrayLength: 0, depth: 0, customInspect: false, colors: false } as const;
const NONE: string[] = [];

/** Refuses an object with a symbol as a key. */
export function refuseSymbols(object: object): void {
  const symbols = Object.getOwnPropertySymbols(object);
  const own = symbols.find((symbol) => !isGuard(Object.getOwnPropertyDescriptor(object, symbol)!));
  if (own) throw new Refusal(object, "a property with a symbol as its key", own);
}

/** The value of an own property. An accessor is refused, and does not run. */
export function valueAt(object: object, key: string): unknown {
  const property = Object.getOwnPropertyDescriptor(object, key)!;
  if (property.writable !== undefined) return property.value;
  // Newer versions of V8 make an error's stack an accessor.
  if (key === "stack" && types.isNativeError(object)) return object.stack;
  throw new Refusal(object, "a getter or setter", key);
}

/** Those of an object's keys that are not enumerable, if there are any. */
export function hiddenKeys(object: object, keys: string[]): Set<string> | undefined {
  const hidden = keys.filter((key) => !Object.prototype.propertyIsEnumerable.call(object, key));
  return hidden.length === 0 ? undefined : new Set(hidden);
}

/** An array's own keys, other than `length` and the `dense` indices before its first hole. */
export function arrayKeys(array: unknown[], dense: number): string[] {
  if (dense > SHORT_ARRAY && dense === array.length) {
    const twin: unknown[] = [];
    twin[dense - 1] = 0;
    if (looksLike(array, twin)) return NONE;
  }
  const keys = Object.getOwnPropertyNames(array);
  return keys.length === dense + 1 ? NONE : keys.slice(dense).filter((key) => key !== "length");
}

/** The own keys of binary data, other than its indices; undefined if it has some but is too long to list them. */
export function binaryKeys(binary: object): string[] | undefined {
  const length = types.isTypedArray(binary) ? binary.length : 0;
  if (length > SHORT_ARRAY && looksLike(binary, typedTwin(binary as Uint8Array))) return NONE;
  return length > VAST_ARRAY ? undefined : withoutGuards(binary, Object.getOwnPropertyNames(binary).slice(length));
}

/** Leaves out what `deepFreeze` added. */
export function withoutGuards(object: object, keys: string[]): string[] {
  return keys.length === 0 ? keys : keys.filter((key) => !isGuard(Object.getOwnPropertyDescriptor(object, key)!));
}

/**
 * Whether `array` has no more properties than `twin`. JavaScript cannot list an array's named properties without
 * making a string of every index, but `inspect` can. If its text differs for another reason, only time is lost.
 */
function looksLike(array: object, twin: object): boolean {
  Object.setPrototypeOf(twin, Object.getPrototypeOf(array));
  return inspect(array, OUTLINE) === inspect(twin, OUTLINE);
}

function typedTwin(array: Uint8Array): object {
  const twin = viewOf(BINARY_TYPES.indexOf(array[Symbol.toStringTag]), spanOf(array));
  if (Object.isExtensible(array)) return twin;
  for (const key of guardedKeys(array)) {
    const property = Object.getOwnPropertyDescriptor(array, key);
    if (property && isGuard(property)) Object.defineProperty(twin, key, property);
  }
  return twin;
}
