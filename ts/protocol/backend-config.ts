/** A program and its arguments, or a line for `sh -c`. */
export type SchedulerCommand = string | string[];

/** How rmake talks to a batch scheduler. */
export interface BatchConfig {
  /** Reads a job script on standard input (or from the path `{{ script }}`) and prints the job's id. */
  submit?: SchedulerCommand;
  /** Prints a line that starts with the id for each job that waits or runs. */
  status?: SchedulerCommand;
  /** Ends the jobs whose ids are appended. */
  cancel?: SchedulerCommand;
  /** Node on the cluster's machines. Default: the path it has here. */
  node?: string;
  /** The pause between two status calls, in seconds. By default it grows from 1 to 30. */
  poll?: number;
  /** How many seconds a file may take to appear on the shared file system. Default 60. */
  latency?: number;
}

/** The keys of a plan's config that say where commands run. */
export interface BackendConfig {
  /** Default `threads`. A path names a module whose default export is a `BackendFactory`. */
  backend?: "threads" | "processes" | "slurm" | "sge" | "torque" | "redis" | (string & {});
  /** A new process for each target. With no other back end, it implies `processes`. */
  transient?: boolean;
  /** The job template of a batch scheduler. */
  template?: string;
  batch?: BatchConfig;
  /** Values for the template's placeholders, for every target and for launched workers. */
  resources?: Record<string, string | number>;
  /** The URL of the queue's Redis server. Default: the variable `RMAKE_REDIS`. */
  redis?: string;
  /** Keeps this project's workers apart from others on the server. Default: the name in `package.json`. */
  queue?: string;
  /** How many seconds a run waits for a Redis server that has stopped answering. Default 120. */
  redisTimeout?: number;
  /** Start the queue's workers as jobs of this scheduler. */
  launch?: "slurm" | "sge" | "torque";
  /** Who puts large values into the store. Default `coordinator`. */
  caching?: "coordinator" | "worker";
}
