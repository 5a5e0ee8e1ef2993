import type { Failure } from "./events.ts";
import type { BackendConfig } from "./backend-config.ts";

/** A stored value too large to travel inside a job. It is the file named `hash` in a folder of values. */
export interface ValueFile {
  hash: string;
  size: number;
}

/** One attempt at one target. It is plain JSON, and holds no credentials. */
export interface Job {
  /** No other attempt has it, in any run. */
  id: string;
  name: string;
  /** Equal for two jobs that would give the same result, also across runs. */
  key: string;
  attempt: number;
  cores: number;
  /** Seconds. The runner enforces both. */
  timeout?: number;
  cpuTimeout?: number;
  /** The label of the workers that may take it. */
  worker?: string;
  resources: Record<string, string | number>;
  /** It is a pool's, takes no cores, and may run beside others on one runner. Only built-in back ends get such jobs. */
  shared?: boolean;
  /** The files that must be in the runner's folder of values before it starts. */
  values: ValueFile[];
  /** What the call gave to parameters. The runner loads the plan with them. */
  params?: Readonly<Record<string, unknown>>;
  /** For the runner alone. */
  payload: unknown;
}

/** How an attempt ended. It is plain JSON. */
export type JobResult =
  | {
      ok: true;
      /** Set when the result is a file in the runner's folder of values. It must reach the store's folder. */
      value?: ValueFile;
      output: string;
      /** For the coordinator alone. */
      payload: unknown;
    }
  | { ok: false; error: Failure; output: string; payload?: unknown };

/** Ties a running job to the run. */
export interface JobControl {
  /** Aborted when the job must stop. */
  signal: AbortSignal;
  /** Tells the live view. */
  update(news: { host?: string; done?: number; total?: number; output?: string }): void;
}

/** What a back end is told about the run. */
export interface BackendContext {
  /** The absolute path of the plan. Its folder is the project root. */
  planFile: string;
  /** The store's folder of values. Put a file there under another name first, then rename it. */
  valuesFolder: string;
  /** A folder in the store for the back end's own files. It lasts from run to run, and one run has it at a time. */
  stateFolder: string;
  /** At most this many jobs run at once. */
  jobs: number;
  /** The plan's config, with flags applied. */
  config: BackendConfig;
  /** Tells the user. */
  message(text: string): void;
  /** Fails a job after its result, for an error in work that its command left behind. Other runs' ids are ignored. */
  revoke(id: string, error: Failure): void;
  /** Whether a result that an earlier run's job left for the same `key` still fits the files and variables it used. */
  isCurrent(result: JobResult): boolean;
}

/** Runs jobs somewhere. rmake schedules, retries, checks and commits them. */
export interface Backend {
  /** How many seconds a file that a job wrote may take to appear on this machine. Default 0. */
  readonly latency?: number;
  /** Resolves with the attempt's result. A rejection fails the attempt; one with the code `BACKEND` ends the run. */
  run(job: Job, control: JobControl): Promise<JobResult>;
  /** Called once, after the last job has settled, or 10 s after it was aborted. */
  close(): Promise<void>;
}

/** Starts a back end. It is called when the first job is ready. */
export type BackendFactory = (context: BackendContext) => Backend | Promise<Backend>;

/** Options of `createRunner`. */
export interface RunnerOptions {
  /** The plan on this machine. The process's working directory must be its folder. */
  planFile: string;
  /** Where the runner reads and writes {@link ValueFile}s. */
  valuesFolder: string;
  /** How many seconds a tracked input may take to appear on this machine. Default 0. */
  latency?: number;
  /**
   * Hears of an error in work that a successful job's command left behind, such as a promise that nothing awaits.
   * Without it, a job waits up to a second for such work to end.
   */
  onLate?(id: string, error: Failure): void;
}

/**
 * Runs jobs one at a time on a thread of its own, which it replaces after a timeout or a crash. A job whose code
 * differs from this machine's plan, even after reloading it, fails with the kind `mismatch`.
 */
export interface Runner {
  /** Never rejects. */
  run(job: Job, control?: Partial<JobControl>): Promise<JobResult>;
  close(): Promise<void>;
}
