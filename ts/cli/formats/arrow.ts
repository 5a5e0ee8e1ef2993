// Arrow's objects are known by their tags: the package is optional, and its two builds each have their own classes.

function isList(value: object): value is Iterable<unknown> {
  const type: unknown = value.constructor;
  return typeof type === "function" && ["Table", "Vector"].includes(Reflect.get(type, Symbol.toStringTag));
}

function isRow(value: object): value is Iterable<[string, unknown]> {
  return Object.prototype.toString.call(value) === "[object Row]";
}

/** An Apache Arrow table, column or row as arrays and plain objects. Any other value is returned as it is. */
export function withoutArrow(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (isRow(value)) return Object.fromEntries(Array.from(value, ([key, item]) => [key, withoutArrow(item)]));
  return isList(value) ? Array.from(value, withoutArrow) : value;
}
