import { basename } from "node:path";
import { inspect, types } from "node:util";
import { type Document, type Live, liveParts } from "../document.ts";
import type { ReportModule } from "../compile.ts";
import { OPTION_LINES } from "../options.ts";
import { reportError } from "../problem.ts";
import { type Display, blockDisplay, inlineDisplay } from "./display.ts";
import { withDom } from "./dom.ts";

/** What appears in place of live code. */
export interface Result {
  code?: string;
  display?: Display;
}

/** Gives the result of each piece of live code. */
export type Results = (live: Live) => Result;

/** Runs a report's code. Each value is drawn at once, since a later chunk may change it. */
export async function runChunks(document: Document, code: ReportModule["default"], echo: boolean): Promise<Results> {
  const queue = liveParts(document.parts);
  const displays = new Map<Live, Display | undefined>();
  const show = (value: unknown): void => {
    const live = queue[displays.size];
    displays.set(live, displayOf(live, value));
  };
  try {
    await withDom(() => code(show));
  } catch (error) {
    throw withPlace(error, queue[displays.size], document);
  }
  return (live) => {
    const { include = true, echo: shown = echo } = live.options;
    const listing = include && shown ? live.code.replace(OPTION_LINES, "").replace(/^\n+/, "").trimEnd() : "";
    return { code: listing || undefined, display: displays.get(live) };
  };
}

function displayOf({ kind, options }: Live, value: unknown): Display | undefined {
  if (kind === "inline") return inlineDisplay(value);
  return options.include === false || options.output === false ? undefined : blockDisplay(value, options.rows);
}

// The stack of included code leads only as far as the include, and one from a callback may not reach the report at all.
function withPlace(error: unknown, live: Live | undefined, document: Document): unknown {
  if (!live) return error;
  if (!types.isNativeError(error) && !(error instanceof Error)) {
    return reportError(`This code threw ${inspect(error)}, which is not an Error.`, live.place);
  }
  if (live.place.file !== document.name || !error.stack?.includes(basename(document.path))) {
    const message = `${error.message} (in the code at ${live.place.file}:${live.place.line})`;
    Reflect.set(
      error,
      "stack",
      error.stack?.replace(error.message, () => message),
    );
    Reflect.set(error, "message", message);
  }
  return error;
}
