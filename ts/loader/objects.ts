// Looks at objects without running any of their code.
import { EventEmitter } from "node:events";
import { types } from "node:util";
import { Tag } from "./tags.ts";

const OPEN_TYPES = [
  [Object, Array, Map, Set, Date, RegExp, URL, URLSearchParams, Number, String, Boolean, EventEmitter],
  [Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, AggregateError],
  [ArrayBuffer, SharedArrayBuffer, DataView, Buffer, Int8Array, Uint8Array, Uint8ClampedArray, Int16Array],
  [Uint16Array, Int32Array, Uint32Array, Float32Array, Float64Array, BigInt64Array, BigUint64Array],
].flat();

/** The prototypes of the built-ins whose whole state can be read, with their names. */
export const OPEN_PROTOTYPES: ReadonlyMap<object | null, string> = new Map<object | null, string>([
  [null, "null"],
  ...OPEN_TYPES.map((type): [object, string] => [type.prototype, type.name]),
]);

/** Whether a value is an object or a function. */
export function isObject(value: unknown): value is object {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

/** The value of an own data property. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return types.isProxy(object) ? undefined : Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** The project's class or function whose `prototype` this is. */
export function projectConstructor(prototype: object): object | undefined {
  const constructor = ownValue(prototype, "constructor") as { prototype: unknown };
  return Tag.site(constructor) && constructor.prototype === prototype ? constructor : undefined;
}

function isProjectPrototype(prototype: object): boolean {
  if (projectConstructor(prototype)) return true;
  if (types.isProxy(prototype)) return false;
  return Reflect.ownKeys(prototype).every((key) => {
    const { value, get } = Object.getOwnPropertyDescriptor(prototype, key)!;
    const member: unknown = get ?? value;
    return typeof member !== "function" || Tag.site(member) !== undefined;
  });
}

/** Whether all of an object's state can be read: it is a project function, or has only open and project prototypes. */
export function isOpen(object: object): boolean {
  if (typeof object === "function") return Tag.site(object) !== undefined;
  if (types.isProxy(object)) return false;
  for (let link = Object.getPrototypeOf(object); !OPEN_PROTOTYPES.has(link); link = Object.getPrototypeOf(link)) {
    if (!isProjectPrototype(link)) return false;
  }
  return true;
}

/** The value of a data property, also an inherited one. */
export function dataValue(object: object, key: PropertyKey): unknown {
  for (let link: object | null = object; link && !types.isProxy(link); link = Object.getPrototypeOf(link)) {
    const property = Object.getOwnPropertyDescriptor(link, key);
    if (property) return property.value;
  }
  return undefined;
}

/** Visits what an object shows: the entries of a Map or a Set, an array's items, and other objects' data properties. */
export function eachShown(object: object, visit: (value: unknown) => void): void {
  if (ArrayBuffer.isView(object) || types.isProxy(object) || types.isModuleNamespaceObject(object)) return;
  if (Array.isArray(object)) return Array.prototype.forEach.call(object, (item) => visit(item));
  if (types.isMap(object)) Map.prototype.forEach.call(object, (value, key) => (visit(key), visit(value)));
  else if (types.isSet(object)) Set.prototype.forEach.call(object, (value) => visit(value));
  for (const key of Reflect.ownKeys(object)) visit(Object.getOwnPropertyDescriptor(object, key)?.value);
}

/** The functions that a built-in hands out through getters. They are native, yet they carry its state. */
export function boundParts(object: object): [path: string, part: object][] {
  const prototype: object | null = types.isProxy(object) ? null : Object.getPrototypeOf(object);
  const read = (key: string): object => Reflect.get(object, key) as object;
  switch (prototype && ownValue(prototype, Symbol.toStringTag)) {
    case "Intl.NumberFormat":
    case "Intl.DateTimeFormat":
      return [[".format", read("format")]];
    case "Intl.Collator":
      return [[".compare", read("compare")]];
    case "WebAssembly.Instance":
      return Object.entries(read("exports")).map(([name, part]) => [`.exports${keyLabel(name)}`, part]);
    default:
      return [];
  }
}

/** A key as it reads after its object: `.alpha`, `[2]`, `["a b"]`. */
export function keyLabel(key: string | symbol): string {
  if (typeof key === "symbol") return `[Symbol(${JSON.stringify(key.description)})]`;
  if (/^#?[\p{L}_$][\p{L}\d_$]*$/u.test(key)) return `.${key}`;
  return /^\d+$/.test(key) ? `[${key}]` : `[${JSON.stringify(key)}]`;
}

/**
 * Visits the objects that `root` holds, nearest first, with their paths. `visit` says whether to look inside one.
 * Returns false if it stopped after `budget` properties.
 */
export function eachHeld(
  root: object,
  budget: number,
  visit: (held: object, path: string, depth: number) => boolean,
): boolean {
  const seen = new Set<object>([root]);
  const queue: [object, string, number][] = [[root, "", 1]];
  for (const [holder, path, depth] of queue) {
    if (ArrayBuffer.isView(holder) || types.isProxy(holder)) continue;
    const isMap = types.isMap(holder);
    const isSet = types.isSet(holder);
    const size = Array.isArray(holder) ? holder.length : isMap || isSet ? holder.size : 0;
    if (size > budget) return false;
    const items = isMap
      ? [...Map.prototype.values.call(holder)]
      : isSet
        ? [...Set.prototype.values.call(holder)]
        : holder;
    const keys = Object.getOwnPropertyNames(items);
    if ((budget -= keys.length) < 0) return false;
    for (const key of keys) {
      const held = ownValue(items, key);
      if (!isObject(held) || seen.has(held)) continue;
      seen.add(held);
      const heldPath = path + keyLabel(key);
      if (visit(held, heldPath, depth)) queue.push([held, heldPath, depth + 1]);
    }
  }
  return true;
}
