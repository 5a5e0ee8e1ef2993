// What `params`, `runs`, `diff` and `mv` give.

/** Values for parameters, by name. Text is read as the type of the parameter's fallback. */
export type ParamValues = Readonly<Record<string, unknown>>;

/** A parameter of the plan. */
export interface Param {
  name: string;
  value: unknown;
  fallback: unknown;
  /** Whether the call gave its value. */
  isSet: boolean;
  choices?: readonly unknown[];
  about?: string;
}

/** A run that built, restored or failed something. */
export interface PastRun {
  id: number;
  /** When it began its work, in ISO 8601. */
  at: string;
  seconds: number;
  /** `unfinished`: it is still going on, or was killed. */
  status: "done" | "failed" | "interrupted" | "unfinished";
  built: number;
  recovered: number;
  failed: number;
  /** The names that it was asked for; none stands for all. */
  targets: string[];
  seed: number;
  commit?: string;
  branch?: string;
  /** Whether the project differed from its commit. Absent without git. */
  dirty?: boolean;
  params: Record<string, unknown>;
  /** By target. A record's numbers are under `target.key`. */
  metrics: Record<string, number>;
}

/** How something differs between two runs. `mended`: it failed only in the first. `unknown`: one did not come to it. */
export type Change = "same" | "changed" | "added" | "removed" | "failed" | "mended" | "unknown";

/** Something that two runs have under one name. A side is absent if that run lacks it. */
export interface Changed<T> {
  name: string;
  from?: T;
  to?: T;
}

/** A module or an input that differs. */
export interface ChangedFile {
  name: string;
  change: Change;
  /** A unified diff, for a small text. */
  diff?: string;
}

/** How two tables differ. The counts cover all rows, and `rows` the first that differ. */
export interface TableDiff {
  from: { rows: number; columns: number };
  to: { rows: number; columns: number };
  addedColumns: string[];
  removedColumns: string[];
  /** The columns by which rows were paired. Without any, they were paired by their order. */
  key: string[];
  added: number;
  removed: number;
  changed: number;
  /** Whether rows that both have stand in another order. */
  reordered: boolean;
  /** `row` counts from 0, in the second table unless it was removed. A changed row has its key and what differs. */
  rows: { change: Change; row: number; from?: Record<string, unknown>; to?: Record<string, unknown> }[];
}

/** One place in a value that differs. `path` is empty for the value as a whole. */
export interface ChangedField {
  path: string;
  from?: unknown;
  to?: unknown;
  /** In place of `from` and `to`, for two tables. */
  table?: TableDiff;
  /** In place of `from` and `to`, a unified diff of two texts of several lines. */
  diff?: string;
}

/** How the value of a target differs between two runs. */
export interface ValueDiff {
  name: string;
  change: Change;
  /** The first places that differ. */
  fields: ChangedField[];
  /** How many more there are. */
  more: number;
  /** Why the values could not be compared. */
  problem?: string;
}

/** What differs between two runs. */
export interface RunDiff {
  from: PastRun;
  to: PastRun;
  params: Changed<unknown>[];
  /** Every metric of either run. */
  metrics: (Changed<number> & { change?: number })[];
  packages: Changed<string>[];
  code: ChangedFile[];
  files: ChangedFile[];
  results: { name: string; family?: string; change: Change }[];
  /** For the targets that were named, and the first members that differ of a named family. */
  values: ValueDiff[];
  /** The ids of the runs of which only parameters and metrics are left. Then nothing else is compared. */
  freed: number[];
}

/** What `mv` carried over. */
export interface Moved {
  moved: { from: string; to: string }[];
}
