import { lazy } from "../native/dist.ts";
import type { Runner, RunnerOptions } from "../protocol/backend.ts";

/** Runs a back end's jobs on this machine, one at a time. */
export function createRunner(options: RunnerOptions): Runner {
  return lazy<typeof import("../worker/runner.ts")>("runner").createRunner(options);
}
