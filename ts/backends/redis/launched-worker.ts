import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { JobFolder } from "../batch/job-folder.ts";
import { withSpec } from "../batch/job-main.ts";
import { failure, messageOf } from "../outcome.ts";
import { PAD_VARIABLE, decrypt } from "./one-time-pad.ts";
import { serveQueue } from "./serve.ts";

/** What a launched worker finds in its job's folder. */
export interface WorkerSpec {
  planFile: string;
  id: string;
  /** The run that launched it. */
  only: string;
  queue: string;
  latency: number;
  /** The server's URL without credentials, for a job that does not get the coordinator's environment. */
  shown: string;
  /** The whole URL, unreadable without the pad. */
  encrypted: string;
}

/** Serves one run from inside a batch job, one target at a time. `log` gets its messages. */
export function runLaunchedWorker(folder: JobFolder, log: (text: string) => void): Promise<void> {
  return withSpec<WorkerSpec>(folder, async ({ shown, encrypted, ...spec }, signal) => {
    const pad = process.env[PAD_VARIABLE];
    delete process.env[PAD_VARIABLE];
    const redis = pad ? decrypt(encrypted, pad) : (process.env.RMAKE_REDIS ?? shown);
    const cache = await mkdtemp(join(tmpdir(), "rmake-worker-"));
    const reason = await serveQueue({ ...spec, redis, jobs: 1, cache, signal, onMessage: log }).then(
      () => (signal.aborted ? "Its job was ended." : "It lost touch with the run."),
      messageOf,
    );
    await rm(cache, { recursive: true, force: true });
    if (!(await folder.withdrawn())) await folder.write("result", failure("job", reason));
  });
}
