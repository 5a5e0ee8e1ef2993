import { setMaxListeners } from "node:events";
import { discardLeftovers } from "../batch/leftovers.ts";
import { Cluster } from "../batch/cluster.ts";
import { SCHEDULERS } from "../batch/schedulers.ts";
import { backendError } from "../outcome.ts";
import { isScheduler } from "../../protocol/backend-names.ts";
import type { BackendContext, JobResult } from "../../protocol/backend.ts";
import type { WorkerSpec } from "./launched-worker.ts";
import type { Connection } from "./connection.ts";
import { newId } from "./protocol.ts";
import { PAD_VARIABLE, encrypt } from "./one-time-pad.ts";

/** Keeps `jobs` workers running as batch jobs for the length of a run. */
export class Launcher {
  readonly #context: BackendContext;
  readonly #cluster: Cluster;
  readonly #stop = new AbortController();
  /** The ids of the workers that have reached Redis. */
  readonly #joined = new Set<string>();
  #jobs: Promise<unknown>[] = [];

  private constructor(context: BackendContext, cluster: Cluster) {
    this.#context = context;
    this.#cluster = cluster;
    setMaxListeners(0, this.#stop.signal);
  }

  static async open(scheduler: string, context: BackendContext): Promise<Launcher> {
    if (!isScheduler(scheduler)) {
      throw backendError(
        `Cannot launch workers on "${scheduler}".`,
        `Choose one of ${Object.keys(SCHEDULERS).join(", ")}.`,
      );
    }
    const cluster = await Cluster.open(scheduler, context);
    await discardLeftovers(context);
    return new Launcher(context, cluster);
  }

  /** Submits the workers. Rejects once none is left that could still start. */
  async start(connection: Connection): Promise<void> {
    const jobs = Array.from({ length: this.#context.jobs }, (_, index) =>
      this.#keepRunning(`worker_${index + 1}`, connection),
    );
    this.#jobs = jobs;
    const [last] = await Promise.all(jobs);
    if (this.#stop.signal.aborted) return;
    const log = last.output.trim().split("\n").slice(-10).join("\n");
    throw backendError(`No launched worker could start. ${last.ok ? "" : last.error.message}`, log || undefined);
  }

  noteJoined(worker: string): void {
    this.#joined.add(worker);
  }

  /** Cancels the workers' jobs. */
  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.allSettled(this.#jobs);
    this.#cluster.close();
  }

  /** Replaces a worker that ends, as at its time limit, until one fails to start. Resolves with that one's end. */
  async #keepRunning(name: string, connection: Connection): Promise<JobResult> {
    const { planFile, config, message } = this.#context;
    const { url, shown, queue } = connection.address;
    const { signal } = this.#stop;
    const resources = config.resources ?? {};
    const request = { name, cores: 1, resources };
    for (;;) {
      const { encrypted, pad } = encrypt(url);
      const spec: WorkerSpec = {
        planFile,
        id: newId(),
        only: connection.id,
        queue,
        latency: this.#cluster.latency / 1000,
        shown,
        encrypted,
      };
      const submission = { request, entry: "batch-worker.cjs", spec, env: { [PAD_VARIABLE]: pad } };
      const end = await this.#cluster.run(submission, { signal, update: () => {} });
      if (signal.aborted) return end;
      const joined = this.#joined.has(spec.id);
      message(
        `The launched ${name} ${joined ? "ended and is replaced" : "did not start"}. ${end.ok ? "" : end.error.message}`,
      );
      if (!joined) return end;
    }
  }
}
