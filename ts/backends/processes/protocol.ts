import type { Failure } from "../../protocol/events.ts";
import type { Job, JobControl, JobResult, RunnerOptions } from "../../protocol/backend.ts";

/** What a running job tells the live view. */
export type News = Parameters<JobControl["update"]>[0];

/** A child's one argument, as JSON. */
export interface Setup extends Omit<RunnerOptions, "onLate"> {
  hearsLate: boolean;
}

/** From the parent to a child. Closing the channel tells the child to end. */
export type ToChild = { type: "run"; job: Job } | { type: "abort"; id: string };

/** From a child to its parent. */
export type FromChild =
  | { type: "news"; id: string; news: News }
  | { type: "result"; id: string; result: JobResult }
  | { type: "late"; id: string; error: Failure };
