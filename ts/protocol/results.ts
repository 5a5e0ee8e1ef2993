// What the Node API returns. All that the core computes is defined there.
import type { Membership, Problem, Pushed, RecordedTiming } from "./generated.ts";

export type {
  Collected,
  Deps,
  Diagnosis,
  DiskUsage,
  Graph,
  GraphNode,
  HistoryEntry,
  Listed,
  ManifestRow,
  Membership,
  Outdated,
  Prediction,
  Pulled,
  Pushed,
  Reason,
  Status,
  Transferred,
  Verified,
  Why,
} from "./generated.ts";

/** The names of what a run did. */
export interface MakeResult {
  built: string[];
  recovered: string[];
  skipped: string[];
  failed: string[];
  /** With the option `push`. */
  pushed?: Pushed;
}

/** What `check` found. `ok` is false when a problem is an error. */
export interface Checked {
  ok: boolean;
  problems: Problem[];
  /** What makes rmake load the plan on every run, if anything does. It costs time, and never a wrong result. */
  notReusable?: Problem[];
}

/** A target's recorded times. `run`, `worker` and `startedAt` say when and where it ran. */
export interface Timing extends RecordedTiming, Membership {}

/** What `clean` forgot. */
export interface Cleaned {
  cleaned: string[];
  destroyed: boolean;
}

/** A member, as `read` gives it with `axes`. */
export interface ReadMember<T = unknown> {
  name: string;
  axes: Record<string, unknown>;
  value: T;
}
