import { readFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Job, JobResult, RunnerOptions } from "../../protocol/backend.ts";
import { hasArrived } from "../batch/job-folder.ts";
import { failure, interrupted, messageOf, OUTPUT_LIMIT } from "../outcome.ts";
import { ChildPool } from "../processes/pool.ts";
import type { News } from "../processes/protocol.ts";
import { until } from "../waiting.ts";
import type { QueuedJob, SharedStore } from "./protocol.ts";
import { touch } from "./value-cache.ts";
import type { ValueTransfer } from "./value-transfer.ts";

const PROGRESS_MS = 200;

export interface JobRunnerOptions {
  planFile: string;
  /** The folder of cached values. */
  cache: string;
  /** How many seconds a tracked input may take to appear. */
  latency?: number;
}

/** Gets a job's values and runs it in a child process, so that no command can delay the worker's heartbeat. */
export class JobRunner {
  readonly #options: JobRunnerOptions;
  readonly #transfer: ValueTransfer;
  /** By folder of values. */
  readonly #pools = new Map<string, ChildPool>();
  readonly #onLate: RunnerOptions["onLate"];
  #seenMarker?: string;

  constructor(options: JobRunnerOptions, transfer: ValueTransfer, onLate: RunnerOptions["onLate"]) {
    this.#options = options;
    this.#transfer = transfer;
    this.#onLate = onLate;
  }

  /** Never rejects. */
  async run(data: QueuedJob, signal: AbortSignal, onProgress: (news: News) => void): Promise<JobResult> {
    const progress = throttled(onProgress);
    try {
      const job = await this.#withInputs(data, signal);
      signal.throwIfAborted();
      const result = await this.#pool(data.store).run(job, { signal, update: progress.add });
      // The cause may be a cached value that has been damaged.
      if (!result.ok) this.#transfer.forgetChecks();
      return result;
    } catch (error) {
      return signal.aborted ? interrupted() : failure("job", messageOf(error));
    } finally {
      progress.flush();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools.values()].map((pool) => pool.close()));
  }

  /** The whole job, once its values are on this machine. */
  async #withInputs({ run, job, payloadFile, store }: QueuedJob, signal: AbortSignal): Promise<Job> {
    const { cache } = this.#options;
    if (store) await this.#awaitStore(job, store, signal);
    for (const value of [...(store ? [] : job.values), ...(payloadFile ? [payloadFile] : [])]) {
      await touch(cache, [value.hash]);
      await this.#transfer.fetch(run, value, cache, signal).catch((error: unknown) => {
        throw new Error(`The input value ${value.hash} could not be fetched: ${messageOf(error)}`);
      });
    }
    return payloadFile ? { ...job, payload: await readFile(join(cache, payloadFile.hash), "base64") } : job;
  }

  async #awaitStore(job: Job, { valuesFolder, marker, latency }: SharedStore, signal: AbortSignal): Promise<void> {
    const isShared = (): Promise<boolean> => hasArrived(dirname(marker), basename(marker), 0);
    if (this.#seenMarker !== marker && !(await until(isShared, latency, signal))) {
      const remedy = "Share it at that path, or leave out --caching worker.";
      throw new Error(`The store at ${dirname(valuesFolder)} cannot be seen. ${remedy}`);
    }
    this.#seenMarker = marker;
    for (const { hash, size } of job.values) await until(() => hasArrived(valuesFolder, hash, size), latency, signal);
  }

  #pool(store: SharedStore | undefined): ChildPool {
    const { planFile, cache, latency } = this.#options;
    const valuesFolder = store?.valuesFolder ?? cache;
    const options = { planFile, valuesFolder, latency: store ? store.latency / 1000 : latency, onLate: this.#onLate };
    const pool = this.#pools.get(valuesFolder) ?? new ChildPool(options);
    this.#pools.set(valuesFolder, pool);
    return pool;
  }
}

/** Merges progress and output, so that a talkative command sends a few small messages a second. */
function throttled(tell: (news: News) => void): { add(news: News): void; flush(): void } {
  let gathered: News | undefined;
  let timer: NodeJS.Timeout | undefined;
  const flush = (): void => {
    clearTimeout(timer);
    if (gathered) tell(gathered);
    gathered = timer = undefined;
  };
  const add = (news: News): void => {
    const output = ((gathered?.output ?? "") + (news.output ?? "")).slice(-4 * OUTPUT_LIMIT);
    gathered = { ...gathered, ...news, output: output || undefined };
    timer ??= setTimeout(flush, PROGRESS_MS);
  };
  return { add, flush };
}
