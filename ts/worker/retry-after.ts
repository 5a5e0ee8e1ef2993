// Finds how long a service has asked its client to wait, in whatever a command threw.

/** Where packages keep a response's headers: `openai` and `Response`, `ai`. */
const HEADERS = ["headers", "responseHeaders"];
/** Where an error keeps its response or the error that it wraps: axios, got and ky; `ai` after its own retries. */
const INNER = ["response", "lastError", "cause"];
const MAX_DEPTH = 4;

type Fields = Record<string, unknown>;

function headerOf(headers: unknown, name: string): string {
  if (typeof headers !== "object" || headers === null) return "";
  const value: unknown =
    typeof (headers as Headers).get === "function"
      ? (headers as Headers).get(name)
      : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

/** `Retry-After` is a number of seconds or a date. Some services add the finer `retry-after-ms`. */
function secondsIn(headers: unknown): number | undefined {
  const [milliseconds, after] = [headerOf(headers, "retry-after-ms"), headerOf(headers, "retry-after")];
  const number = /^\d+(\.\d+)?$/;
  if (number.test(milliseconds)) return Number(milliseconds) / 1000;
  if (number.test(after)) return Number(after);
  const date = /[a-z]/i.test(after) ? Date.parse(after) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, (date - Date.now()) / 1000);
}

/** The seconds of the `Retry-After` that `thrown` carries, if it carries one. */
export function retryAfter(thrown: unknown, depth: number = 0): number | undefined {
  if (typeof thrown !== "object" || thrown === null || depth > MAX_DEPTH) return undefined;
  try {
    const own = HEADERS.map((key) => secondsIn((thrown as Fields)[key]));
    const inner = INNER.map((key) => retryAfter((thrown as Fields)[key], depth + 1));
    return [...own, ...inner].find(Number.isFinite);
  } catch {
    // A getter of the user's error threw. The error itself is still reported.
    return undefined;
  }
}
