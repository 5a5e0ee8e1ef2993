// Generated from crates/engine/src/protocol.rs by `npm run build`. Do not edit.

/** A position in the user's source. `file` is relative to the project root, with `/`; both numbers start at 1. */
export interface Place {
  file: string;
  line: number;
  column: number;
}

/** Something wrong or doubtful in a plan. */
export interface Problem {
  severity: "error" | "warning";
  /** A stable word such as `syntax`, `cycle`, `missing-input`, `undefined-name` or `blind-spot`. */
  kind: string;
  message: string;
  /** What to do about it. */
  hint?: string;
  places: (Place & { label?: string })[];
}

/** The command line exits 1 for `TARGET_FAILED`, `NOT_BUILT` and `DAMAGED`, 130 for `INTERRUPTED`, and otherwise 2. */
export type ErrorCode =
  | "TARGET_FAILED"
  | "NOT_BUILT"
  | "DAMAGED"
  | "INTERRUPTED"
  | "USAGE"
  | "NO_PLAN"
  | "BROKEN_PLAN"
  | "UNKNOWN_NAME"
  | "STORE_LOCKED"
  | "STORE"
  | "BACKEND"
  | "REMOTE"
  | "PLATFORM"
  | "INTERNAL";

/** Why a command failed. Every text is cut to a bounded length. */
export interface Failure {
  /** `error` (it threw), `timeout`, `exit`, `memory`, `crash`, `unsettled`, `value`, `file`, `mismatch`, `job`… */
  kind: string;
  message: string;
  /** Source-mapped, without rmake's own frames. */
  stack?: string;
  place?: Place;
}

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
    | "moved"
    | "key";
  /** The function, variable, target or path concerned. */
  subject: string;
  /** The same as a phrase: `quadratic() changed`. */
  message: string;
  place?: Place;
  /** A unified diff of changed code, or of a small text file. Only `why` and `graph` give it. */
  diff?: string;
  /** A small variable's old value and its new, as JavaScript would write them. Only `why` gives them. */
  from?: string;
  to?: string;
}

/** The settings of a target that are plain data. */
export interface TargetOptions {
  retries?: number;
  /** Seconds before the first retry; it doubles each time, up to `max` (default 60). Jitter takes off up to half. */
  backoff?: number | { seconds: number; max?: number };
  /** Seconds of wall time. */
  timeout?: number;
  /** Seconds of CPU time. */
  cpuTimeout?: number;
  seed?: number;
  /** Higher starts first. */
  priority?: number;
  /** How many of `jobs` this target occupies. */
  cores?: number;
  /** Never leaves the machine that runs `rmake`. */
  local?: boolean;
  /** The label of the remote workers that may take it. */
  worker?: string;
  /** Values for the batch template's placeholders. */
  resources?: Record<string, string | number>;
  /** Its number, or its flat record of numbers, is shown by `rmake runs` and `rmake diff`. */
  metric?: boolean;
  memory?: "lookahead" | "speed" | "autoclean";
  /** Keep copies of its output files: always, never, or up to this many megabytes in all. Default 256. */
  keepFiles?: boolean | number;
  /** Drop the value once its readers are built, and make it again only if one of them must run. */
  temporary?: boolean;
  /** It changes something outside its value, such as a table, and may safely do so again. */
  effect?: boolean;
  /** `false`: its result never goes to the remote. */
  share?: boolean;
}

/** The plan's config with the flags applied. */
export interface RunOptions {
  purpose: "make" | "survey" | "accept" | "push" | "pull";
  /** Empty for all. */
  targets: string[];
  force: boolean;
  jobs: number;
  seed: number;
  keepGoing: boolean;
  recover: boolean;
  /** The shared remote: an absolute path, or `s3://bucket/prefix`. */
  remote?: string;
  maxExpand?: number;
  /** At most this many commands run. */
  maxBuilds?: number;
  /** For the targets that have no such option of their own. */
  defaults: TargetOptions;
  /** Commands go to a back end, unless they are `local`. */
  isRemote: boolean;
  /** The back end runs the commands of pools side by side on one worker, beyond `jobs`. */
  sharesWorkers: boolean;
  /** A debugger may hold a command for any time. */
  isInspected: boolean;
  /** Also emit `started` and `skipped` events. */
  verbose: boolean;
  /** How long the first worker took to start and load the plan. */
  loadSeconds: number;
  node: string;
  /** The plan's parameters as it was loaded. */
  params: {
    name: string;
    /** Its value as JSON. */
    json: string;
    /** The value is not the plan's own. */
    isSet: boolean;
  }[];
  /** The files that the load read or looked for. */
  modules: string[];
  /** For an `accept` that is an `mv`: the old name and the new. */
  moved?: [string, string];
}

/** What happens in a run, in order. `time` is in milliseconds since 1970; `family` is set on members. */
export type RunEvent = { time: number } & (
  | { type: "begin"; root: string; jobs: number; backend: string }
  | { type: "waiting"; pid?: number; host?: string; since?: number }
  | { type: "warning"; problem: Problem }
  | { type: "message"; text: string }
  | { type: "started"; attempt: number; worker: number; name: string; family?: string }
  | { type: "output"; name?: string; stream: "stdout" | "stderr"; text: string }
  | { type: "built"; seconds: number; reason: Reason; name: string; family?: string }
  | {
      type: "recovered";
      /** It came from the remote. */
      remote?: boolean;
      name: string;
      family?: string;
    }
  | { type: "skipped"; name: string; family?: string }
  | { type: "retry"; attempt: number; error: Failure; name: string; family?: string }
  | {
      type: "failed";
      error: Failure;
      output: string;
      /** Its family's `allowFailures` covers it, so the run goes on. */
      allowed?: boolean;
      name: string;
      family?: string;
    }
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
  /** The pools in which something runs or waits, if there are any; at most 20. */
  pools?: {
    name: string;
    running: number;
    waiting: number;
    concurrency?: number;
    /** What is left of a pause that a service has asked for. */
    pausedSeconds?: number;
  }[];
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
  /** The families that `allowFailures` left without some members, if there are any. */
  incomplete?: {
    name: string;
    members: number;
    failed: number;
    /** Those that need a member which failed. */
    blocked: number;
  }[];
}

/** Set on a family's members. `axes` holds short primitives as they are, and other items by their id. */
export interface Membership {
  family?: string;
  axes?: Record<string, string | number | boolean | null>;
}

/** `outdated` will run or be restored; `maybe` runs only if something upstream gives a new result. */
export type Status = "current" | "maybe" | "outdated" | "new" | "failed";

/** A target that will run (`certain`) or may. A family whose members are not known yet stands under its own name. */
export interface Outdated {
  name: string;
  certain: boolean;
  /** An earlier result will be restored, so its command will not run. */
  restorable?: boolean;
  /** That result is on the remote. */
  remote?: boolean;
  reasons: Reason[];
  /** On a member: how many members its family has. */
  familySize?: number;
  family?: string;
  axes?: Record<string, string | number | boolean | null>;
}

/** A target and its stored result. */
export interface Listed {
  name: string;
  status: Status;
  family?: string;
  axes?: Record<string, string | number | boolean | null>;
  /** Bytes. */
  size?: number;
  seconds?: number;
  /** ISO 8601. */
  builtAt?: string;
}

/** A row of the manifest. */
export interface ManifestRow {
  name: string;
  fingerprint: string;
  value: string;
}

/** Why a target is outdated, or why it last ran. */
export interface Why {
  name: string;
  status: Status;
  /** From the edits to the target, upstream first. For a current target, the one step of its last run. */
  chain: { name: string; reasons: Reason[] }[];
  /** The same for every member, with each reason once for the members of a family that share it. */
  summary: {
    /** The first three. */
    names: string[];
    count: number;
    family?: string;
    familySize?: number;
    reason: Reason;
  }[];
  builtAt?: string;
  /** Its result is on the remote, so its command will not run. */
  remote?: boolean;
}

/** What a target depends on, by kind. Observed and computed paths are those of its last run. */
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

/** An item of an axis, as a worker can find it. */
export type EncodedItem = { family: number; axis: number; index: number } | { hex: string } | { size: number };

/** An item, or the position in `selection` of the member that is the item. That of a member with no value is null. */
export type ListedItem = EncodedItem | number | null;

/** The members of a family that can be read. */
export interface MemberList {
  /** How many the plan gives the family. */
  total: number;
  axes: string[];
  /** Each one's name, and for each axis a position in `items`. */
  members: Array<[string, number[]]>;
  items: ListedItem[];
  /** The members' values, and then those of the members that are items. */
  selection: { outdated: boolean };
}

/** A node of the plan's graph. */
export interface GraphNode {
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
  /** Why it failed when it last ran. A family has that of its first failed member. */
  error?: Failure;
  /** This function or file, or this target's own code, differs from what a result was made with. */
  edited?: boolean;
  /** A unified diff of an edited function or file. That of a command is on its reason. */
  diff?: string;
  /** On a report: the path of its source, whose text is the `code`. */
  report?: string;
  /** On a member: a short text for each item that `axes` has only by its id. */
  items?: Record<string, string>;
  /** On a family: its known members by status. */
  members?: Partial<Record<Status, number>>;
  family?: string;
  axes?: Record<string, string | number | boolean | null>;
}

/** Edges run from what is needed to what needs it. A member has edges from its own items only, and none to its family. */
export interface Graph {
  nodes: GraphNode[];
  edges: { from: string; to: string }[];
}

/** A simulated run. */
export interface Prediction {
  seconds: number;
  /** Each worker's targets in order. A worker that would get none is left out. */
  workers: string[][];
  criticalPath: { seconds: number; names: string[] };
  /** From one job up to where more stop helping. */
  byJobs: { jobs: number; seconds: number }[];
  /** The targets that were given the default time. */
  untimed: string[];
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

/** A target's recorded times. */
export interface RecordedTiming {
  name: string;
  family?: string;
  seconds: number;
  cpuSeconds: number;
  run: number;
  worker: number;
  /** Milliseconds since 1970. */
  startedAt: number;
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

/** What `gc` freed, or would free. */
export interface Collected {
  records: number;
  /** Values and kept files. A value small enough to live in its record counts as that record. */
  values: number;
  bytes: number;
  dryRun: boolean;
  /** With `outputs`: the output files that were removed, relative to the root. */
  outputs?: string[];
  /** With `max_size`: by how many bytes the results that must be kept exceed it, if they do. */
  excess?: number;
}

/** What `verify` found. */
export interface Verified {
  ok: boolean;
  /** How many different values were rehashed. */
  values: number;
  damaged: {
    name: string;
    id: string;
    current: boolean;
    problem: "missing" | "corrupt";
    /** Set if the damage is in the kept copy of this output file, and not in the value. */
    file?: string;
  }[];
  /** What was wrong with the database itself, which was then rebuilt from all that could still be read. */
  salvaged?: string;
}

/** The store's size in bytes, and its parts. */
export interface DiskUsage {
  /** All files of the store. The database is compressed, so this can be less than the sum of the rest. */
  total: number;
  current: number;
  past: number;
  /** Altered output files that were set aside. */
  altered: number;
  /** Largest first. */
  targets: { name: string; current: number; past: number; pastResults: number }[];
}

/** What `push` did. */
export interface Pushed {
  /** How many results were sent. */
  pushed: number;
  /** How many the remote already had. */
  present: number;
  /** The results that stay here. */
  withheld: {
    name: string;
    reason: "share" | "effect" | "unobserved" | "inPlace" | "outside" | "secret" | "path" | "outdated" | "missing";
  }[];
  /** How many bytes were sent. */
  bytes: number;
}

/** What `pull` did. */
export interface Pulled {
  /** The targets whose results came from the remote. */
  fetched: string[];
  /** Those that are left to build. */
  missing: string[];
  /** How many bytes were fetched. */
  bytes: number;
}

/** Objects and bytes that have been moved, and those known so far to need moving. */
export interface Transferred {
  objects: number;
  totalObjects: number;
  bytes: number;
  totalBytes: number;
  /** A push is waiting for a `gc` of the remote to end. */
  waiting: boolean;
}
