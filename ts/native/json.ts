/** JSON for the core, which cannot read a lone surrogate. */
export function toCore(value: unknown): string {
  const json = JSON.stringify(value);
  if (!/\\ud[89a-f]/.test(json)) return json;
  return JSON.stringify(value, (_, part: unknown) => (typeof part === "string" ? part.toWellFormed() : part));
}

/** JSON from the core, in which null stands for an absent field. */
export function fromCore<T>(json: string): T {
  return withoutNulls(JSON.parse(json)) as T;
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (typeof value !== "object" || value === null) return value ?? undefined;
  const fields = value as Record<string, unknown>;
  const kept: Record<string, unknown> = {};
  for (const key in fields) if (fields[key] !== null) kept[key] = withoutNulls(fields[key]);
  return kept;
}
