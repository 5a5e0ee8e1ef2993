import { StringDecoder } from "node:string_decoder";
import type { JobControl, JobResult } from "../../protocol/backend.ts";
import { pause } from "../waiting.ts";
import type { JobFolder } from "./job-folder.ts";
import type { SubmittedJob } from "./scheduler-client.ts";
import { isLive, type JobStatus } from "./schedulers.ts";
import type { StatusPoller } from "./status-poller.ts";

const FIRST_LOOK_MS = 100;
const LAST_LOOK_MS = 2000;
/** A job that the scheduler stopped leaves no result, so only the last lines of its log are awaited. */
const LOG_LATENCY_MS = 1000;
const LONG_WAIT_MS = 60_000;

/** A job's result, or else how the scheduler last listed it. */
export type JobEnd = { result: JobResult } | { status: JobStatus | undefined } | { aborted: true };

export interface AwaitOptions {
  poller: StatusPoller;
  /** How long a file may take to appear, in milliseconds. */
  latency: number;
  onLongWait(state: string): void;
}

/** Waits for a job to end. Only a complete result counts as success: schedulers report 0 for cancelled jobs too. */
export async function awaitJob(job: SubmittedJob, control: JobControl, options: AwaitOptions): Promise<JobEnd> {
  const { folder } = job;
  const began = performance.now();
  const watching = new AbortController();
  const relay = progressRelay(folder, control);
  let over: { since: number; status: JobStatus | undefined } | undefined;
  const onStatus = (status: JobStatus | undefined): void => {
    over = isLive(status) ? undefined : { since: over?.since ?? performance.now(), status: status ?? over?.status };
    if (status?.phase === "waiting" && performance.now() - began > LONG_WAIT_MS) options.onLongWait(status.state);
  };
  options.poller.watch(job, onStatus, watching.signal);
  try {
    for (let ms = FIRST_LOOK_MS; ; ms = Math.min(ms * 1.1, LAST_LOOK_MS)) {
      const patience = over?.status?.phase === "stopped" ? Math.min(LOG_LATENCY_MS, options.latency) : options.latency;
      const expired = over && performance.now() - over.since >= patience ? over : undefined;
      const files = await folder.files();
      const result = files.includes("result.json") ? await folder.read("result") : undefined;
      if (files.includes("progress.json")) await relay();
      if (result) return { result };
      if (control.signal.aborted) return { aborted: true };
      if (expired) return { status: expired.status };
      await pause(ms, control.signal);
    }
  } finally {
    watching.abort();
  }
}

/** A function that passes on the job's host and progress, and what is new in its log. */
function progressRelay(folder: JobFolder, control: JobControl): () => Promise<void> {
  const decoder = new StringDecoder();
  let seen = 0;
  return async () => {
    const { bytes, size } = await folder.readLog(seen);
    seen = size;
    control.update({ ...(await folder.read("progress")), output: decoder.write(bytes) || undefined });
  };
}
