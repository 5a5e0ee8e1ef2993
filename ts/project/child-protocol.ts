// The messages between a caller of the Node API and the process that does its work. One call runs at a time.
import type { ErrorData } from "../protocol/errors.ts";
import type { Progress, RunEvent } from "../protocol/events.ts";
import type { MakeResult } from "../protocol/results.ts";
import type { LocalProject, OpenOptions } from "./types.ts";

/** The methods whose arguments and results are plain data. */
export type Method = Exclude<
  keyof LocalProject,
  "root" | "planFile" | "read" | "fetch" | "run" | "touched" | "repl" | "close"
>;

/** One call of a method. */
export interface Call {
  type: "call";
  planFile: string;
  options: OpenOptions;
  method: Method;
  /** The arguments in V8's serialisation, as base64: JSON would turn `Infinity` into null, and drop a function. */
  args: string;
  /** The caller's environment at the time of the call. */
  env: NodeJS.ProcessEnv;
  /** Whether `make` has a listener for each. */
  events: boolean;
  progress: boolean;
}

/** From the caller. */
export type Request = Call | { type: "abort" };

/** To the caller. `done` or `error` ends a call. */
export type Reply =
  | { type: "events"; events: RunEvent[] }
  | { type: "progress"; progress: Progress }
  | { type: "done"; result: unknown }
  | { type: "error"; error: ErrorData; lists?: MakeResult };
