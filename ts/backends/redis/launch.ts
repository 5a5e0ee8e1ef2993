import { setMaxListeners } from "node:events";
import { discardLeftovers } from "../batch/backend.ts";
import { Cluster } from "../batch/cluster.ts";
import { SCHEDULERS } from "../batch/schedulers.ts";
import { backendError } from "../outcome.ts";
import { isScheduler } from "../../protocol/backend-names.ts";
import type { BackendContext, JobResult } from "../../protocol/backend.ts";
import type { WorkerOrder } from "./launched.ts";
import type { Link } from "./link.ts";
import { newId } from "./protocol.ts";
import { PAD_VARIABLE, seal } from "./seal.ts";

/** Keeps `jobs` workers running as batch jobs for the length of a run. */
export class Launcher {
  readonly #context: BackendContext;
  readonly #cluster: Cluster;
  readonly #stop = new AbortController();
  /** The ids of the workers that have reached Redis. */
  readonly #joined = new Set<string>();
  #seats: Promise<unknown>[] = [];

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
  async start(link: Link): Promise<void> {
    const seats = Array.from({ length: this.#context.jobs }, (_, index) => this.#fill(`worker_${index + 1}`, link));
    this.#seats = seats;
    const [last] = await Promise.all(seats);
    if (this.#stop.signal.aborted) return;
    const log = last.output.trim().split("\n").slice(-10).join("\n");
    throw backendError(`No launched worker could start. ${last.ok ? "" : last.error.message}`, log || undefined);
  }

  /** Notes which workers have joined. */
  see(workers: string[]): void {
    for (const id of workers) this.#joined.add(id);
  }

  /** Cancels the workers' jobs. */
  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.allSettled(this.#seats);
    this.#cluster.close();
  }

  /** Replaces a worker that ends, as at its time limit, until one fails to start. Resolves with that one's end. */
  async #fill(name: string, link: Link): Promise<JobResult> {
    const { planFile, config, message } = this.#context;
    const { url, shown, queue } = link.address;
    const { signal } = this.#stop;
    const resources = config.resources ?? {};
    const request = { name, cores: 1, resources };
    for (;;) {
      const { sealed, pad } = seal(url);
      const order: WorkerOrder = {
        planFile,
        id: newId(),
        only: link.id,
        queue,
        latency: this.#cluster.latency / 1000,
        shown,
        sealed,
      };
      const submission = { request, entry: "batch-worker.cjs", order, env: { [PAD_VARIABLE]: pad } };
      const end = await this.#cluster.run(submission, { signal, update: () => {} });
      if (signal.aborted) return end;
      const joined = this.#joined.has(order.id);
      message(
        `The launched ${name} ${joined ? "ended and is replaced" : "did not start"}. ${end.ok ? "" : end.error.message}`,
      );
      if (!joined) return end;
    }
  }
}
