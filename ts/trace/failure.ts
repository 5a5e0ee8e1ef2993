// Whatever was thrown, as a failure of bounded size.
import { inspect, types } from "node:util";
import { native } from "../native/addon.ts";
import { RmakeError } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import { withoutWrappers } from "../loader/stack.ts";
import type { Loader } from "../loader/types.ts";

const MESSAGE_LENGTH = 4000;
const STACK_LENGTH = 12_000;
const CAUSES = 4;

/** Secrets are masked first, since a part of one would not be found. */
function cut(whole: string, length: number): string {
  const text = native.maskSecrets(whole);
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error;
}

function headline(thrown: unknown): string {
  if (Object.prototype.toString.call(thrown) === "[object Response]") {
    const { status, statusText } = thrown as Response;
    return `It threw a response with the status ${`${status} ${statusText}`.trim()}.`;
  }
  if (!isError(thrown)) {
    const text = inspect(thrown, { depth: 2, maxArrayLength: 10, maxStringLength: 1000, breakLength: Infinity });
    return cut(`It threw ${text}, which is not an Error.`, MESSAGE_LENGTH);
  }
  if (thrown instanceof RmakeError)
    return cut([thrown.message, thrown.hint].filter(Boolean).join("\n"), MESSAGE_LENGTH);
  const isPlain = thrown.name === "Error" || thrown.name === "ValueError";
  return cut(isPlain && thrown.message ? String(thrown.message) : `${thrown.name}: ${thrown.message}`, MESSAGE_LENGTH);
}

function causesOf(thrown: unknown): unknown[] {
  const causes: unknown[] = [];
  for (let at = thrown; isError(at) && causes.length < CAUSES; at = causes.at(-1)) {
    const cause: unknown = at.cause ?? (at instanceof AggregateError ? at.errors[0] : undefined);
    if (cause === undefined || cause === thrown) break;
    causes.push(cause);
  }
  return causes;
}

function stackOf(thrown: unknown, loader: Loader): Pick<Failure, "stack" | "place"> {
  if (!isError(thrown) || typeof thrown.stack !== "string") return {};
  const frames =
    native
      .maskSecrets(thrown.stack)
      .slice(-STACK_LENGTH)
      .match(/^ {4}at .*$/gm) ?? [];
  const name = thrown instanceof RmakeError ? "Error" : thrown.name;
  return loader.mapStack([`${name}: ${cut(withoutWrappers(String(thrown.message)), 200)}`, ...frames].join("\n"));
}

export function failureOf(thrown: unknown, loader: Loader, kind: string = "error"): Failure {
  try {
    // A fault in a report's source says where it is.
    if (thrown instanceof RmakeError && thrown.places.length > 0) {
      return { kind, message: headline(thrown), place: thrown.places[0] };
    }
    const causes = causesOf(thrown).map(
      (cause) => `Caused by: ${isError(cause) ? headline(cause) : cut(String(cause), 200)}`,
    );
    const isValue = isError(thrown) && thrown.name === "ValueError";
    const message = withoutWrappers([headline(thrown), ...causes].join("\n"));
    return isValue ? { kind: "value", message } : { kind, message, ...stackOf(thrown, loader) };
  } catch {
    return { kind, message: "It threw something that cannot be described." };
  }
}
