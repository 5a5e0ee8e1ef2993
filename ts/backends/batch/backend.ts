import { dirname } from "node:path";
import { failure } from "../outcome.ts";
import type { Backend, BackendContext, Job, JobControl, JobResult } from "../../protocol/backend.ts";
import { until } from "../waiting.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";
import type { Listing } from "./client.ts";
import { Cluster } from "./cluster.ts";
import { hasArrived } from "./folder.ts";
import type { JobOrder } from "./job.ts";
import { cancelLeftovers, findLeftovers, isLive, type Leftover } from "./leftovers.ts";

/** Runs each target as a job of a batch scheduler, over a shared file system. */
export async function batch(scheduler: SchedulerName, context: BackendContext): Promise<Backend> {
  const cluster = await Cluster.open(scheduler, context);
  const leftovers = await findLeftovers(context.stateFolder);
  const usable = leftovers.filter(({ receipt }) => receipt.scheduler === scheduler && receipt.key !== undefined);
  await discardLeftovers(
    context,
    leftovers.filter((leftover) => !usable.includes(leftover)),
  );
  return new BatchBackend(context, cluster, usable);
}

/** Cancels jobs that a killed run left, by default all, and tells the user. */
export async function discardLeftovers(
  { planFile, stateFolder, config, message }: Pick<BackendContext, "planFile" | "stateFolder" | "config" | "message">,
  leftovers?: Leftover[],
): Promise<void> {
  const count = await cancelLeftovers(leftovers ?? (await findLeftovers(stateFolder)), dirname(planFile), config.batch);
  if (count > 0) message(`Cancelled ${count === 1 ? "1 job" : `${count} jobs`} that an earlier run left behind.`);
}

class BatchBackend implements Backend {
  readonly #context: BackendContext;
  readonly #cluster: Cluster;
  #leftovers: Leftover[];
  #listing?: Promise<Listing>;

  constructor(context: BackendContext, cluster: Cluster, leftovers: Leftover[]) {
    this.#context = context;
    this.#cluster = cluster;
    this.#leftovers = leftovers;
  }

  get latency(): number {
    return this.#cluster.latency / 1000;
  }

  async run(job: Job, control: JobControl): Promise<JobResult> {
    const collected = await this.#collect(job, control);
    if (collected) return collected;
    const { planFile, valuesFolder } = this.#context;
    const order: JobOrder = { planFile, valuesFolder, latency: this.latency, job };
    const result = await this.#cluster.run({ request: job, key: job.key, entry: "batch-job.cjs", order }, control);
    if (await this.#isComplete(result, control)) return result;
    const remedy = "The store must be on a shared file system; if that is slow, raise batch.latency.";
    return failure(
      "job",
      `The job finished, but its value did not appear in ${valuesFolder}. ${remedy}`,
      result.output,
    );
  }

  async close(): Promise<void> {
    this.#cluster.close();
    await discardLeftovers(this.#context, this.#leftovers);
  }

  /** The result of the same job from a killed run. Any other job for the target is ended first. */
  async #collect(job: Job, control: JobControl): Promise<JobResult | undefined> {
    const earlier = this.#leftovers.filter(({ receipt }) => receipt.name === job.name);
    if (earlier.length === 0) return undefined;
    this.#leftovers = this.#leftovers.filter((leftover) => !earlier.includes(leftover));
    const same = earlier.find(({ receipt }) => receipt.key === job.key && receipt.id !== undefined);
    const adopted = same && (await this.#isWorthFollowing(same)) ? same : undefined;
    await discardLeftovers(
      this.#context,
      earlier.filter((leftover) => leftover !== adopted),
    );
    if (!adopted) return undefined;
    const id = adopted.receipt.id!;
    this.#context.message(`Collecting ${job.name} from ${this.#cluster.client.title} job ${id} of an earlier run.`);
    const result = await this.#cluster.finish(job.name, { id, folder: adopted.folder }, control);
    // Its failure may come from settings that have changed since, so it does not use up an attempt.
    const isUsable = result.ok && (await this.#isComplete(result, control)) && this.#context.isCurrent(result);
    return isUsable ? result : undefined;
  }

  async #isWorthFollowing(leftover: Leftover): Promise<boolean> {
    const listing = await (this.#listing ??= this.#cluster.client.list());
    const result = await leftover.folder.read("result");
    return result ? result.ok : "complaint" in listing || isLive(leftover, listing, this.#cluster.client);
  }

  async #isComplete(result: JobResult, { signal }: JobControl): Promise<boolean> {
    if (!result.ok || !result.value) return true;
    const { hash, size } = result.value;
    return until(() => hasArrived(this.#context.valuesFolder, hash, size), this.#cluster.latency, signal);
  }
}
