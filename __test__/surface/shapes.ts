/** A line for each path into a JSON value, with the type found there. The items of an array share their paths. */
function paths(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => paths(item, `${path}[]`));
  if (value === null || typeof value !== "object") return [`${path}: ${value === null ? "null" : typeof value}`];
  return Object.entries(value).flatMap(([key, item]) => paths(item, `${path}.${key}`));
}

/** The shape of what a call printed: one JSON value, or one event a line. */
export function shapeOf(stdout: string): string[] {
  const isEvents = /^\{.*"time":\d+/.test(stdout);
  const values = (isEvents ? stdout.trim().split("\n") : [stdout]).map((text) => JSON.parse(text));
  return [...new Set(values.flatMap((value) => paths(value, isEvents ? value.type : "")))].toSorted();
}
