import { type Declared, state } from "./state.ts";
import { isTable } from "./tables.ts";

/** The running command's own copy of a result, which it is free to change. */
export function own<T>(result: T): T {
  const { copies } = state();
  if (!copies.has(result)) copies.set(result, copyOf(result));
  return typeof result === "object" ? (copies.get(result) as T) : result;
}

/** A deep copy that keeps classes, shared references and cycles. With `dataOnly`, instances of classes are shared. Tables always are. */
export function copyOf(value: unknown, dataOnly: boolean = false, seen: Map<object, object> = new Map()): unknown {
  if (typeof value !== "object" || value === null) return value;
  const known = seen.get(value) ?? state().decoders.get(value)?.();
  if (known) return known;
  if (isTable(value)) return value;
  const codec =
    dataOnly || state().declared.has(value as Declared)
      ? undefined
      : state().config.codecs?.find((each) => each.test(value));
  if (codec) return seen.set(value, codec.decode(codec.encode(value)) as object).get(value);
  const isData = [undefined, Object, Array, Map, Set, Date].some(
    (kind) => kind === Object.getPrototypeOf(value)?.constructor,
  );
  if (state().declared.has(value as Declared) || (dataOnly && !isData && !ArrayBuffer.isView(value))) return value;
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (value instanceof URL) return new URL(value);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return structuredClone(value);
  const collection = [Array, Map, Set, Error].find((kind) => value instanceof kind);
  const isAtom = value instanceof Date || value instanceof RegExp;
  const copy: object = isAtom ? structuredClone(value) : collection ? Reflect.construct(collection, []) : {};
  seen.set(value, copy);
  if (value instanceof Map)
    for (const [key, item] of value)
      (copy as typeof value).set(copyOf(key, dataOnly, seen), copyOf(item, dataOnly, seen));
  if (value instanceof Set) for (const item of value) (copy as typeof value).add(copyOf(item, dataOnly, seen));
  for (const key of Reflect.ownKeys(value)) {
    const { enumerable, configurable } =
      Object.getOwnPropertyDescriptor(copy, key) ?? Object.getOwnPropertyDescriptor(value, key)!;
    const item = copyOf(Reflect.get(value, key), dataOnly, seen);
    Object.defineProperty(copy, key, {
      value: item,
      writable: true,
      enumerable,
      configurable: configurable || !(key in copy),
    });
  }
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(value));
}
