import { basename, dirname } from "node:path";
import { hasArrived } from "../batch/folder.ts";
import { failure, interrupted, messageOf, OUTPUT_LIMIT } from "../outcome.ts";
import { ChildPool } from "../processes/pool.ts";
import type { News } from "../processes/protocol.ts";
import type { JobResult, RunnerOptions } from "../../protocol/backend.ts";
import { until } from "../waiting.ts";
import { touch } from "./cache.ts";
import type { Courier } from "./courier.ts";
import { slotsFor, type Ticket } from "./protocol.ts";
import { Slots } from "./slots.ts";

const NEWS_MS = 200;

/** Where a worker builds. */
export interface Premises {
  planFile: string;
  cache: string;
  slots: number;
  /** How many seconds a tracked input may take to appear. */
  latency?: number;
}

/** Gets a ticket's values and runs its job in a child process, so that no command can delay the worker's beats. */
export class Workshop {
  readonly #premises: Premises;
  readonly #courier: Courier;
  readonly #slots: Slots;
  /** By folder of values. */
  readonly #pools = new Map<string, ChildPool>();
  readonly #onLate: RunnerOptions["onLate"];
  #seenMarker?: string;

  constructor(premises: Premises, courier: Courier, onLate: RunnerOptions["onLate"]) {
    this.#onLate = onLate;
    this.#premises = premises;
    this.#courier = courier;
    this.#slots = new Slots(premises.slots);
  }

  /** Never rejects. */
  async build(ticket: Ticket, signal: AbortSignal, tell: (news: News) => void): Promise<JobResult> {
    const { job, store } = ticket;
    const news = gatherNews(tell);
    try {
      await (store ? this.#awaitStore(ticket, store, signal) : this.#fetchValues(ticket, signal));
      const pool = this.#pool(store);
      const run = async (): Promise<JobResult> =>
        signal.aborted ? interrupted() : pool.run(job, { signal, update: news.add });
      const result = await this.#slots.use(slotsFor(job, this.#premises.slots), run);
      // The cause may be a cached value that has been damaged.
      if (!result.ok) this.#courier.distrust();
      return result;
    } catch (error) {
      return signal.aborted ? interrupted() : failure("job", messageOf(error));
    } finally {
      news.flush();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools.values()].map((pool) => pool.close()));
  }

  async #fetchValues({ run, job }: Ticket, signal: AbortSignal): Promise<void> {
    const { cache } = this.#premises;
    for (const value of job.values) {
      await touch(cache, [value.hash]);
      await this.#courier.fetch(run, value, cache, signal).catch((error: unknown) => {
        throw new Error(`The input value ${value.hash} could not be fetched: ${messageOf(error)}`);
      });
    }
  }

  async #awaitStore({ job }: Ticket, store: NonNullable<Ticket["store"]>, signal: AbortSignal): Promise<void> {
    const { valuesFolder, marker, latency } = store;
    if (
      this.#seenMarker !== marker &&
      !(await until(() => hasArrived(dirname(marker), basename(marker), 0), latency, signal))
    ) {
      throw new Error(
        `The store at ${dirname(valuesFolder)} cannot be seen. Share it at that path, or leave out --caching worker.`,
      );
    }
    this.#seenMarker = marker;
    for (const { hash, size } of job.values) await until(() => hasArrived(valuesFolder, hash, size), latency, signal);
  }

  #pool(store: Ticket["store"]): ChildPool {
    const { planFile, cache, latency } = this.#premises;
    const valuesFolder = store?.valuesFolder ?? cache;
    const options = { planFile, valuesFolder, latency: store ? store.latency / 1000 : latency, onLate: this.#onLate };
    const pool = this.#pools.get(valuesFolder) ?? new ChildPool(options);
    this.#pools.set(valuesFolder, pool);
    return pool;
  }
}

/** Merges news, so that a talkative command sends a few small messages a second. */
function gatherNews(tell: (news: News) => void): { add(news: News): void; flush(): void } {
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
    timer ??= setTimeout(flush, NEWS_MS);
  };
  return { add, flush };
}
