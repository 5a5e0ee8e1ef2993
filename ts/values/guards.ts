import { types } from "node:util";

/** Marks the functions that stand in for mutators. It is registered, because each bundle has its own copy of this. */
export const GUARD = Symbol.for("rmake.guard");

const TYPED_ARRAY = ["copyWithin", "fill", "reverse", "set", "sort"];
const BUFFER = [...TYPED_ARRAY, ...keysLike(Buffer.prototype, /^(write|swap)/)];
const DATA_VIEW = keysLike(DataView.prototype, /^set/);
const DATE = keysLike(Date.prototype, /^set/);
const URL_PARTS = [
  "href",
  "protocol",
  "username",
  "password",
  "host",
  "hostname",
  "port",
  "pathname",
  "search",
  "hash",
];

const refuse = Object.assign(
  (): never => {
    throw new TypeError("Cannot change a shared value. Copy it first, or remove `shared` from its target.");
  },
  { [GUARD]: true },
);

/** The methods and setters that change a built-in even when it is frozen. */
export function guardedKeys(object: object): readonly string[] {
  if (object instanceof Map) return ["set", "delete", "clear"];
  if (object instanceof Set) return ["add", "delete", "clear"];
  if (object instanceof Date) return DATE;
  if (object instanceof URL) return URL_PARTS;
  if (object instanceof URLSearchParams) return ["append", "delete", "set", "sort"];
  if (object instanceof DataView) return DATA_VIEW;
  if (Buffer.isBuffer(object)) return BUFFER;
  return types.isTypedArray(object) ? TYPED_ARRAY : [];
}

/** Shadows the mutators of a built-in with own properties that throw. */
export function guard(object: object): void {
  for (const key of guardedKeys(object)) {
    if (Object.hasOwn(object, key)) continue;
    const get = (): unknown => Reflect.get(URL.prototype, key, object);
    Reflect.defineProperty(object, key, object instanceof URL ? { get, set: refuse } : { value: refuse });
  }
}

/** Whether `guard` made this property. */
export function isGuard(property: PropertyDescriptor): boolean {
  const candidate: unknown = property.set ?? property.value;
  return typeof candidate === "function" && GUARD in candidate;
}

function keysLike(prototype: object, pattern: RegExp): string[] {
  return Object.getOwnPropertyNames(prototype).filter((key) => pattern.test(key));
}
