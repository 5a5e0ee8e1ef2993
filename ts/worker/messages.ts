import type { JobResult } from "../protocol/backend.ts";
import type { Config } from "../plan/types.ts";
import type { ErrorData, Problem } from "../protocol/errors.ts";
import type { Param } from "../protocol/experiments.ts";
import type { Failure } from "../protocol/events.ts";
import type { EncodedItem } from "../protocol/generated.ts";
import type { Stream } from "./output.ts";
import type { LoadRequest } from "../trace/load.ts";

/** A job as a runner's thread gets it. */
export interface JobRequest {
  id: string;
  payload: string;
  /** How many seconds a tracked input may take to appear. */
  latency: number;
  /** Whether a `late` message would still reach the run. */
  hearsLate: boolean;
}

/** What a worker thread is told. Monitors, runs and plans go by their handles in the engine. */
export type ToWorker =
  | { type: "load"; request: LoadRequest }
  | { type: "serve"; monitor: number; run: number }
  | ({ type: "job"; monitor: number; valuesFolder: string } & JobRequest)
  | { type: "describe"; items: EncodedItem[] }
  | { type: "abort"; id: number; isInterrupt: boolean };

/** A plan that a worker has loaded. */
export interface Loaded {
  plan: number;
  /** Without the keys that hold functions or secrets. */
  config: Omit<Config, "trigger" | "headers" | "codecs">;
  problems: Problem[];
  /** Every parameter that the load asked for, with its value. */
  params: Param[];
  /** JSON of the inputs and outputs that are known before a run. */
  files: string;
  /** What keeps the plan from being reused. */
  obstacles: Problem[];
  /** The plan in the form in which it is kept, if that was asked for and is possible. */
  sealed?: Uint8Array;
}

/** What a worker thread says. `modules` are the project's files that the load read or looked for. */
export type FromWorker =
  | { type: "loaded"; loaded: Loaded; modules: string[] }
  | { type: "broken"; error: ErrorData; modules: string[] }
  | { type: "output"; stream: Stream; text: string }
  | { type: "exiting"; failure: Failure }
  | { type: "done" }
  | { type: "described"; texts: string[] }
  | { type: "late"; id: string; error: Failure }
  | { type: "aborted"; id: number }
  | { type: "began"; id: string; attempt: number }
  | { type: "yielded" }
  | { type: "result"; id: string; result: JobResult; unseen: string };
