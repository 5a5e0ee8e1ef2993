import { hostname } from "node:os";
import { Child } from "../processes/child.ts";
import type { News } from "../processes/protocol.ts";
import type { Job, RunnerOptions } from "../../protocol/backend.ts";
import { pause, until } from "../waiting.ts";
import { hasArrived, type JobFolder } from "./job-folder.ts";
import { withSpec } from "./job-main.ts";

const PROGRESS_MS = 1000;
/** A scheduler signals a job's processes one by one, so the child's death may come just before our own signal. */
const SIGNAL_MS = 300;

/** What a target's batch job finds in its folder. */
export interface TargetSpec extends RunnerOptions {
  /** How many seconds a file may take to appear. */
  latency: number;
  job: Job;
}

/** Runs the target of a job's folder on a cluster's machine, and leaves the result there. `log` gets its output. */
export function runBatchJob(folder: JobFolder, log: (text: string) => void): Promise<void> {
  return withSpec<TargetSpec>(folder, async (spec, signal) => {
    const { job, valuesFolder, latency } = spec;
    const tell = progressWriter(folder);
    tell({ host: hostname() });
    const child = new Child(spec);
    try {
      for (const { hash, size } of job.values)
        await until(() => hasArrived(valuesFolder, hash, size), latency * 1000, signal);
      const update = ({ output, ...news }: News): void => (output ? log(output) : tell(news));
      const result = await child.run(job, { signal, update });
      if (!result.ok && result.error.kind === "crash") await pause(SIGNAL_MS, signal);
      // When the scheduler ended the job, it knows the reason and this process does not.
      if (result.ok || !signal.aborted) await folder.write("result", result);
    } finally {
      await child.close();
    }
  });
}

/** A function that records the job's host and progress, at most once a second. */
function progressWriter(folder: JobFolder): (news: News) => void {
  let latest: News = {};
  let written: News = latest;
  const flush = (): void => {
    if (written !== latest) folder.write("progress", (written = latest)).catch(() => {});
  };
  setInterval(flush, PROGRESS_MS).unref();
  return (news) => {
    latest = { ...latest, ...news };
    if (news.host) flush();
  };
}
