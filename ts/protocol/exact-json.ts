// JSON that keeps the numbers which it would turn into `null` or 0, as in a config's `timeout: Infinity`.

const NUMBER = "\0number ";

/** `undefined` if `value` holds anything but plain data. A property that is `undefined` is left out. */
export function exactJson(value: unknown): string | undefined {
  let isPlain = true;
  const json = JSON.stringify(value, function (this: Record<string, unknown>, key: string): unknown {
    const own = this[key];
    if (typeof own === "number") return Object.is(own, -0) ? `${NUMBER}-0` : Number.isFinite(own) ? own : NUMBER + own;
    if (typeof own === "object" && own !== null)
      isPlain &&= Array.isArray(own) || Object.getPrototypeOf(own) === Object.prototype;
    else if (typeof own === "string") isPlain &&= !own.startsWith(NUMBER);
    else isPlain &&= own === null || typeof own === "boolean" || (own === undefined && !Array.isArray(this));
    return isPlain ? own : null;
  });
  return isPlain ? json : undefined;
}

export function fromExactJson<T>(json: string): T {
  const revive = (_: string, value: unknown): unknown =>
    typeof value === "string" && value.startsWith(NUMBER) ? Number(value.slice(NUMBER.length)) : value;
  return JSON.parse(json, json.includes("\\u0000number ") ? revive : undefined) as T;
}
