/** The keys of a plan's config that say where commands run. */
export interface BackendConfig {
  /** Default `threads`. A path names a module whose default export is a `BackendFactory`. */
  backend?: "threads" | "processes" | "slurm" | "sge" | "torque" | "redis" | (string & {});
  /** With `processes`: a new process for each target. */
  transient?: boolean;
  /** The job template of a batch scheduler. */
  template?: string;
  /** The URL of the queue's Redis server. */
  redis?: string;
  /** Start the queue's workers as jobs of this scheduler. */
  launch?: "slurm" | "sge" | "torque";
  /** Who puts large values into the store. Default `coordinator`. */
  caching?: "coordinator" | "worker";
}
