import { inspect, types } from "node:util";
import { spanOf, viewOf } from "./binary.ts";
import { Refusal } from "./error.ts";
import { guardedKeys, isGuard } from "./guards.ts";
import { isNodeError } from "./kinds.ts";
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
  if (symbols.length === 0) return;
  const key = symbols.find((symbol) => symbol.description !== "kIsNodeError");
  if (key) throw new Refusal(object, "a property with a symbol as its key", key);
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

/** The own keys of binary data, other than its indices. */
export function binaryKeys(binary: object, type: number): string[] {
  const length = types.isTypedArray(binary) ? binary.length : 0;
  if (length > SHORT_ARRAY && looksLike(binary, typedTwin(binary as ArrayBufferView, type))) return NONE;
  if (length > VAST_ARRAY) throw new Refusal(binary, `a very long ${BINARY_TYPES[type]} with properties of its own`);
  return withoutGuards(binary, Object.getOwnPropertyNames(binary).slice(length));
}

/** The own keys of an error. */
export function errorKeys(error: object, withStack: boolean): string[] {
  const keys = Object.getOwnPropertyNames(error).filter((key) => withStack || key !== "stack");
  return isNodeError(error) ? keys.filter((key) => key !== "toString") : keys;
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

function typedTwin(array: ArrayBufferView, type: number): object {
  const twin = viewOf(type, spanOf(array));
  if (Object.isExtensible(array)) return twin;
  for (const key of guardedKeys(array)) {
    const property = Object.getOwnPropertyDescriptor(array, key);
    if (property && isGuard(property)) Object.defineProperty(twin, key, property);
  }
  return twin;
}
