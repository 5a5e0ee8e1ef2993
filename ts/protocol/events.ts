import type { Place, Problem } from "./errors.ts";
import type { Reason } from "./results.ts";

/** Why a command failed. Every text is cut to a bounded length. */
export interface Failure {
  /** `error` (it threw), `timeout`, `exit`, `memory`, `crash`, `unsettled`, `value`, `file`, `mismatch`, `job`… */
  kind: string;
  message: string;
  /** Source-mapped, without rmake's own frames. */
  stack?: string;
  place?: Place;
}

/** What happens in a run, in order. `time` is in milliseconds since 1970; `family` is set on members. */
export type RunEvent = { time: number } & (
  | { type: "begin"; root: string; jobs: number; backend: string }
  | { type: "waiting"; pid?: number; host?: string; since?: number }
  | { type: "warning"; problem: Problem }
  | { type: "message"; text: string }
  | { type: "started"; name: string; family?: string; attempt: number; worker: number }
  | { type: "output"; name?: string; stream: "stdout" | "stderr"; text: string }
  | { type: "built"; name: string; family?: string; seconds: number; reason: Reason }
  | { type: "recovered"; name: string; family?: string }
  | { type: "skipped"; name: string; family?: string }
  | { type: "retry"; name: string; family?: string; attempt: number; error: Failure }
  | { type: "failed"; name: string; family?: string; error: Failure; output: string }
  | { type: "end"; summary: Summary }
);

/** Targets and members by state. `blocked` ones wait on a failure. */
export interface Counts {
  built: number;
  recovered: number;
  skipped: number;
  running: number;
  waiting: number;
  failed: number;
  blocked: number;
}

/** A command that is running now. */
export interface Running {
  name: string;
  family?: string;
  worker: number;
  /** Where a back end runs it. */
  host?: string;
  seconds: number;
  done?: number;
  total?: number;
  lastLine?: string;
}

/** A snapshot of a run. Its size does not grow with the number of targets. */
export interface Progress {
  seconds: number;
  /** From recorded times; absent when there are none. */
  secondsLeft?: number;
  counts: Counts;
  running: Running[];
  /** Families that have work in this run, unfinished ones first; at most 50. */
  families: { name: string; counts: Counts }[];
}

/** How a run ended. */
export interface Summary {
  status: "done" | "failed" | "interrupted";
  seconds: number;
  counts: Counts;
  /** The recorded time of the targets that were skipped or restored. */
  secondsSaved: number;
  /** The five slowest of this run. */
  slowest: { name: string; seconds: number }[];
  /** The ten commonest reasons for building, each with up to three of its targets. */
  causes: { reason: Reason; count: number; names: string[] }[];
}
