import type { Job, JobControl, JobResult } from "../types.ts";

/** What a running job tells the live view. */
export type News = Parameters<JobControl["update"]>[0];

/** From the parent to a child. Closing the channel tells the child to end. */
export type Order = { type: "run"; job: Job } | { type: "abort" };

/** From a child to its parent. */
export type Report = { type: "news"; news: News } | { type: "result"; result: JobResult };
