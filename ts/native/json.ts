/** JSON for the core, which cannot read a lone surrogate. */
export function toCore(value: unknown): string {
  const json = JSON.stringify(value);
  if (!/\\ud[89a-f]/.test(json)) return json;
  return JSON.stringify(value, (_, part: unknown) => (typeof part === "string" ? part.toWellFormed() : part));
}

/** JSON from the core, in which null stands for an absent field. */
export function fromCore<T>(json: string): T {
  return JSON.parse(json, (_, value: unknown) => value ?? undefined) as T;
}
