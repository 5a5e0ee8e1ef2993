import type { Config, Family, Target } from "../plan/types.ts";
import type { Progress, RunEvent } from "../protocol/events.ts";
import type { Moved, Param, ParamValues, PastRun, RunDiff } from "../protocol/experiments.ts";
import type { Which } from "./read.ts";
import type { DiffRequest } from "./runs.ts";
import type * as R from "../protocol/results.ts";

/** Options of `open`. */
export interface OpenOptions {
  /** A folder, or "memory". Overrides the plan's `store`. */
  store?: string;
  /** Values for the plan's parameters, in every call. A call's own `params` go over them. */
  params?: ParamValues;
}

/** Options of `read`. */
export interface ReadOptions {
  /** A past result, by its id in `history`. */
  at?: string;
  /** The result for these parameters, whichever run was last. */
  params?: ParamValues;
  /** Of a family: give each member's name and axes beside its value. */
  axes?: boolean;
  /** Of a family: give the members that are built, even if others are not. */
  partial?: boolean;
}

/** Settings that change what counts as up to date. */
export type SurveyOptions = Pick<Config, "seed" | "maxExpand" | "recover"> & {
  /** Overrides the plan's remote. `false` uses none. */
  remote?: string | false;
  /** Values for the plan's parameters. */
  params?: ParamValues;
};

/** Options of `push` and `pull`. */
export interface TransferOptions extends Omit<SurveyOptions, "recover"> {
  signal?: AbortSignal;
  /** Called about twenty times a second. */
  onProgress?: (progress: R.Transferred) => void;
}

/** Options of `make`. They override the plan's config. */
export interface MakeOptions
  extends
    SurveyOptions,
    Pick<
      Config,
      "jobs" | "keepGoing" | "maxBuilds" | "retries" | "backoff" | "timeout" | "cpuTimeout" | "memory" | "log"
    >,
    Pick<Config, "transient" | "template" | "redis" | "launch" | "caching"> {
  /** A built-in back end's name. */
  backend?: string;
  /** Build only these and what they need. */
  targets?: readonly string[];
  /** Rebuild the named targets, or all if none is named. */
  force?: boolean;
  /** Then send the results to the remote, even if a target has failed. */
  push?: boolean;
  /** False: fail at once when another run holds the store. */
  wait?: boolean;
  /** Run the commands under the debugger; a number is its port. */
  inspect?: boolean | number;
  signal?: AbortSignal;
  onEvent?: (event: RunEvent) => void;
  /** Called about twenty times a second. */
  onProgress?: (progress: Progress) => void;
}

/** Options of `graph`. */
export interface GraphOptions extends SurveyOptions {
  /** Leave out functions and files. */
  targetsOnly?: boolean;
  /** Keep only the neighbourhood of these names. */
  names?: readonly string[];
  /** Which way the neighbourhood reaches. Default `both`. */
  direction?: "upstream" | "downstream" | "both";
  /** How many edges it reaches. */
  depth?: number;
  /** List members only for families of at most this many. Default: no limit. */
  maxMembers?: number;
}

/** Options of `predict`. */
export interface PredictOptions extends SurveyOptions {
  targets?: readonly string[];
  jobs?: number;
  fromScratch?: boolean;
  /** Seconds by target or family name. */
  times?: Record<string, number>;
  /** Seconds for a target with no time. Default 0. */
  defaultTime?: number;
}

/** Options of `gc`. */
export interface GcOptions {
  /** Free only results of these targets, families or members. */
  names?: readonly string[];
  /** Also keep this many past results of each target. */
  keep?: number;
  /** Also keep results built in the last this many days. */
  keepDays?: number;
  /** Treat the results of targets and members that the plan no longer has as past ones. */
  prune?: boolean;
  /** With `prune`: also remove their output files, unless someone has altered them. */
  outputs?: boolean;
  /** Keep the latest past results that fit in a store of this many bytes. */
  maxSize?: number;
  /** Also free the altered outputs that were set aside. */
  altered?: boolean;
  /** Free the plan's remote, or this one, and not the store. It needs `keepDays`. */
  remote?: boolean | string;
  dryRun?: boolean;
}

type Value<T> = T extends Family<infer V, infer _Axes> ? V[] : T extends Target<infer V> ? V : unknown;

/** An open plan. Each call sees the files as they are then, and returns what its command's `--json` prints. */
export interface Project<Plan = unknown> {
  /** The folder of the plan file. */
  readonly root: string;
  /** Builds what is outdated. */
  make(options?: MakeOptions): Promise<R.MakeResult>;
  /** A family's stored members, each with its axes. */
  read<Name extends (keyof Plan & string) | (string & {})>(
    name: Name,
    options: ReadOptions & { axes: true },
  ): Promise<R.ReadMember<Name extends keyof Plan ? (Value<Plan[Name]> extends (infer T)[] ? T : never) : unknown>[]>;
  /** A stored value. `at` is an id from `history`. */
  read<Name extends (keyof Plan & string) | (string & {})>(
    name: Name,
    options?: ReadOptions,
  ): Promise<Name extends keyof Plan ? Value<Plan[Name]> : unknown>;
  /** What will run and what may. */
  outdated(names?: readonly string[], options?: SurveyOptions): Promise<R.Outdated[]>;
  /** Targets with their status, size and time. */
  list(names?: readonly string[], options?: SurveyOptions): Promise<R.Listed[]>;
  /** The chain from an edit to a target. */
  why(name: string, options?: SurveyOptions): Promise<R.Why>;
  /** What a target depends on. */
  deps(name: string): Promise<R.Deps>;
  /** Finds cycles, missing files, undefined names and blind spots. */
  check(): Promise<R.Checked>;
  /** Targets, functions and files, with their edges. */
  graph(options?: GraphOptions): Promise<R.Graph>;
  /** A target's last error, output, seed and inputs. */
  diagnose(name: string): Promise<R.Diagnosis>;
  /** Recorded times, slowest first. */
  times(names?: readonly string[]): Promise<R.Timing[]>;
  /** Simulates a run. */
  predict(options?: PredictOptions): Promise<R.Prediction>;
  /** Results, newest first. */
  history(name?: string): Promise<R.HistoryEntry[]>;
  /** The stored fingerprints of the plan's targets, sorted by name. */
  manifest(): Promise<R.ManifestRow[]>;
  /** Keeps these targets' values under their new fingerprints. */
  accept(names: readonly string[]): Promise<{ accepted: string[] }>;
  /** The plan's parameters with their values. */
  params(options?: { params?: ParamValues }): Promise<Param[]>;
  /** The runs that did work, newest first. With `params`, those that had these values. */
  runs(options?: { params?: ParamValues }): Promise<PastRun[]>;
  /** Compares two runs, each given by its id or a git revision. `to` defaults to the latest. */
  diff(
    from: number | string,
    to?: number | string,
    names?: readonly string[],
    options?: { params?: ParamValues },
  ): Promise<RunDiff>;
  /** Carries the results and history of a renamed target or family over, and accepts them. */
  mv(from: string, to: string): Promise<Moved>;
  /** Forgets these results, or all. `destroy` removes the store. */
  clean(names?: readonly string[], options?: { destroy?: boolean }): Promise<R.Cleaned>;
  /** Sends these results and what they need, or all, to the remote. */
  push(names?: readonly string[], options?: TransferOptions): Promise<R.Pushed>;
  /** Fetches these results and what they need, or all, with their values. It runs no command. */
  pull(names?: readonly string[], options?: TransferOptions): Promise<R.Pulled>;
  /** What takes the store's space. */
  du(names?: readonly string[]): Promise<R.DiskUsage>;
  /** Frees old values. */
  gc(options?: GcOptions): Promise<R.Collected>;
  /** Rehashes the store. */
  verify(): Promise<R.Verified>;
  /** Ends the project's process. */
  close(): Promise<void>;
}

/** A project in this process, as the command line uses it. Opening it changes the working directory. */
export interface LocalProject extends Project {
  readonly planFile: string;
  /**
   * `make` without the lists of names. It resolves when targets fail or the run is interrupted; the `end` event says
   * which. Only with `verbose` are there `started` and `skipped` events.
   */
  run(options: MakeOptions & { verbose: boolean }): Promise<void>;
  /** `read`, with whether the value is known to be out of date, and with `partial` how many members there should be. */
  fetch(name: string, options?: ReadOptions): Promise<{ value: unknown; outdated: boolean; members?: number }>;
  /** The folder of the store from which `read` would take this value. Rejects as `read` would if there is none. */
  storeOf(name: string, options?: ReadOptions): Promise<{ dir: string; which: Which }>;
  /** `diff`, for words that may be runs or names. */
  compare(request: DiffRequest, options?: { params?: ParamValues }): Promise<RunDiff>;
  /** Serves the prompt on standard input until that ends. False if it was a pipe, and an entry failed. */
  repl(options: {
    name?: string;
    print(text: string): void;
    tell(text: string): void;
    colours: boolean;
  }): Promise<boolean>;
  /** Absolute paths that the last run or survey read (modules, inputs) and wrote (outputs, the store), so far as it has come. */
  touched(): Touched;
}

/** The absolute paths that a call used. */
export interface Touched {
  read: string[];
  /** Those that were only listed or asked about. */
  asked: string[];
  written: string[];
}
