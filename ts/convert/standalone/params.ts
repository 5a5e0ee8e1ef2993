/** The value that a parameter had when this was exported. */
export function param<T>(name: string, fallback: T, _options?: object): T {
  const given: Record<string, unknown> = JSON.parse("{}");
  if (!Object.hasOwn(given, name)) return fallback;
  const value = given[name] as string;
  if (fallback instanceof Date) return new Date(value) as T;
  if (typeof fallback === "bigint") return BigInt(value) as T;
  return (
    typeof fallback === "number" && typeof value === "string" && value.endsWith("Infinity") ? Number(value) : value
  ) as T;
}
