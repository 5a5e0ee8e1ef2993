import type { Place, Problem } from "./errors.ts";
import type { Failure } from "./events.ts";

/** One cause of a rebuild. */
export interface Reason {
  kind:
    | "new"
    | "failed"
    | "forced"
    | "condition"
    | "change"
    | "command"
    | "function"
    | "variable"
    | "package"
    | "env"
    | "target"
    | "axis"
    | "file"
    | "output"
    | "seed"
    | "value"
    | "moved";
  /** The function, variable, target or path concerned. */
  subject: string;
  /** The same as a phrase: `quadratic() changed`. */
  message: string;
  place?: Place;
  /** A unified diff of changed code. Only `why` gives it. */
  diff?: string;
}

/** Set on a family's members. `axes` holds short primitives as they are, and other items by their id. */
export interface Membership {
  family?: string;
  axes?: Record<string, string | number | boolean | null>;
}

/** `outdated` will run or be restored; `maybe` runs only if something upstream gives a new result. */
export type Status = "current" | "outdated" | "maybe" | "new" | "failed";

/** The names of what a run did. */
export interface MakeResult {
  built: string[];
  recovered: string[];
  skipped: string[];
  failed: string[];
}

/** A target that will run (`certain`) or may. A family whose members are not known yet stands under its own name. */
export interface Outdated extends Membership {
  name: string;
  certain: boolean;
  /** An earlier result will be restored, so its command will not run. */
  restorable?: boolean;
  reasons: Reason[];
  /** On a member: how many members its family has. */
  familySize?: number;
}

/** A target and its stored result. */
export interface Listed extends Membership {
  name: string;
  status: Status;
  /** Bytes. */
  size?: number;
  seconds?: number;
  /** ISO 8601. */
  builtAt?: string;
}

/** Why a target is outdated, or why it last ran. */
export interface Why {
  name: string;
  status: Status;
  /** From the edits to the target, upstream first. For a current target, the one step of its last run. */
  chain: { name: string; reasons: Reason[] }[];
  builtAt?: string;
}

/** What a target depends on, by kind. Computed paths are those of its last run. */
export interface Deps {
  name: string;
  targets: string[];
  functions: { name: string; place?: Place }[];
  variables: string[];
  packages: { name: string; version: string }[];
  env: string[];
  inputs: string[];
  outputs: string[];
  /** Whether its last run drew random numbers or read its seed. */
  seed: boolean;
}

/** What `check` found. `ok` is false when a problem is an error. */
export interface Checked {
  ok: boolean;
  problems: Problem[];
}

/** A node of the plan's graph. */
export interface GraphNode extends Membership {
  /** Unique: the kind, a colon and more. */
  id: string;
  kind: "target" | "family" | "function" | "file";
  name: string;
  status?: Status;
  place?: Place;
  /** Absent on members, which share their family's. */
  code?: string;
  seconds?: number;
  size?: number;
  reasons?: Reason[];
  /** On a family: its known members by status. */
  members?: Partial<Record<Status, number>>;
}

/** Edges run from what is needed to what needs it. A member has edges from its own items only, and none to its family. */
export interface Graph {
  nodes: GraphNode[];
  edges: { from: string; to: string }[];
}

/** A target's last attempt. */
export interface Diagnosis {
  name: string;
  status: "built" | "failed";
  error?: Failure;
  output: string;
  seed: number;
  attempts: number;
  seconds: number;
  at: string;
  inputs: { kind: "target" | "file"; name: string; hash: string }[];
}

/** A target's recorded times. `run`, `worker` and `startedAt` (milliseconds since 1970) say when and where it ran. */
export interface Timing extends Membership {
  name: string;
  seconds: number;
  cpuSeconds: number;
  run: number;
  worker: number;
  startedAt: number;
}

/** A simulated run. */
export interface Prediction {
  seconds: number;
  workers: string[][];
  criticalPath: { seconds: number; names: string[] };
  /** From one job up to where more stop helping. */
  byJobs: { jobs: number; seconds: number }[];
  /** Targets with no recorded or given time. */
  untimed: string[];
}

/** A past or current result. */
export interface HistoryEntry {
  /** For `read --at`. */
  id: string;
  name: string;
  current: boolean;
  /** Whether `accept` made this entry. */
  accepted: boolean;
  builtAt: string;
  seconds: number;
  size: number;
  hash: string;
  seed: number;
  reason?: Reason;
  run: { id: number; node: string; rmake: string; packages: Record<string, string> };
}

/** A row of the manifest. */
export interface ManifestRow {
  name: string;
  fingerprint: string;
  value: string;
}

/** What `clean` forgot. */
export interface Cleaned {
  cleaned: string[];
  destroyed: boolean;
}

/** What `gc` freed, or would free. */
export interface Collected {
  records: number;
  values: number;
  bytes: number;
  dryRun: boolean;
}

/** What `verify` found. */
export interface Verified {
  ok: boolean;
  values: number;
  damaged: { name: string; id: string; current: boolean; problem: "missing" | "corrupt" }[];
  /** What was wrong with the database itself, which was then rebuilt from all that could still be read. */
  salvaged?: string;
}
