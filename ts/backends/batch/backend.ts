import type { SchedulerName } from "../../protocol/backend-names.ts";
import type { Backend, BackendContext, Job, JobControl, JobResult } from "../../protocol/backend.ts";
import { failure } from "../outcome.ts";
import { until } from "../waiting.ts";
import { Cluster } from "./cluster.ts";
import { hasArrived } from "./job-folder.ts";
import { discardLeftovers, findLeftovers, type Leftover } from "./leftovers.ts";
import type { Listing } from "./scheduler-client.ts";
import { isLive } from "./schedulers.ts";
import type { TargetSpec } from "./target-job.ts";

/** Runs each target as a job of a batch scheduler, over a shared file system. */
export async function batch(scheduler: SchedulerName, context: BackendContext): Promise<Backend> {
  const cluster = await Cluster.open(scheduler, context);
  const leftovers = await findLeftovers(context.stateFolder);
  const usable = leftovers.filter((leftover) => leftover.scheduler === scheduler && leftover.key !== undefined);
  await discardLeftovers(
    context,
    leftovers.filter((leftover) => !usable.includes(leftover)),
  );
  return new BatchBackend(context, cluster, usable);
}

class BatchBackend implements Backend {
  readonly #context: BackendContext;
  readonly #cluster: Cluster;
  /** By cluster, the queue as this run first saw it. */
  readonly #listings = new Map<string | undefined, Promise<Listing>>();
  #leftovers: Leftover[];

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
    const spec: TargetSpec = { planFile, valuesFolder, latency: this.latency, job };
    const result = await this.#cluster.run({ request: job, key: job.key, entry: "batch-job.cjs", spec }, control);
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
    const earlier = this.#leftovers.filter(({ name }) => name === job.name);
    if (earlier.length === 0) return undefined;
    this.#leftovers = this.#leftovers.filter((leftover) => !earlier.includes(leftover));
    const same = earlier.find(({ key, id }) => key === job.key && id !== "");
    const adopted = same && (await this.#mayGiveResult(same)) ? same : undefined;
    await discardLeftovers(
      this.#context,
      earlier.filter((leftover) => leftover !== adopted),
    );
    if (!adopted) return undefined;
    const { title } = this.#cluster.client.scheduler;
    this.#context.message(`Collecting ${job.name} from ${title} job ${adopted.id} of an earlier run.`);
    const result = await this.#cluster.finish(job.name, adopted, control);
    // Its failure may come from settings that have changed since, so it does not use up an attempt.
    const isUsable = result.ok && (await this.#isComplete(result, control)) && this.#context.isCurrent(result);
    return isUsable ? result : undefined;
  }

  async #mayGiveResult(leftover: Leftover): Promise<boolean> {
    const { client } = this.#cluster;
    if (!this.#listings.has(leftover.cluster)) this.#listings.set(leftover.cluster, client.list(leftover.cluster));
    const listing = await this.#listings.get(leftover.cluster)!;
    const result = await leftover.folder.read("result");
    return result ? result.ok : "error" in listing || isLive(client.statusOf(leftover, listing));
  }

  async #isComplete(result: JobResult, { signal }: JobControl): Promise<boolean> {
    if (!result.ok || !result.value) return true;
    const { hash, size } = result.value;
    return until(() => hasArrived(this.#context.valuesFolder, hash, size), this.#cluster.latency, signal);
  }
}
