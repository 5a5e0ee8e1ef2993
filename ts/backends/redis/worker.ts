import { hostname } from "node:os";
import { join } from "node:path";
import type { Job as BullJob, Worker } from "bullmq";
import type { JobResult } from "../../protocol/backend.ts";
import { atMost, onAbort, pause } from "../waiting.ts";
import type { Connection } from "./connection.ts";
import { type HeldJob, HeldJobs } from "./held-jobs.ts";
import { JobRunner, type JobRunnerOptions } from "./job-runner.ts";
import { EXPIRY_MS, HEARTBEAT_MS, type QueuedJob, queueName, runOfQueue } from "./protocol.ts";
import type { RunState, WorkerIdentity, WorkerState } from "./protocol.ts";
import { touch, TRIM_MS, trimCache } from "./value-cache.ts";
import { ValueTransfer } from "./value-transfer.ts";

/** A launched worker gives up on Redis after this long, since nobody could end it. */
const LAUNCHED_OUTAGE_MS = 120_000;
/** A job that ends within this time is not announced: its result says who ran it. */
const QUICK_MS = 20;

export interface WorkerOptions extends JobRunnerOptions {
  slots: number;
  labels: string[];
  /** The cache's budget in bytes. */
  cacheSize: number;
  /** Serve only this run, and end with it. */
  only?: string;
  message(text: string): void;
}

/** A queue that the worker takes jobs from, and the BullMQ ids of those that it has locked. */
interface Source {
  consumer: Worker<QueuedJob>;
  locked: Set<string>;
}

/** Takes jobs from the queues of the project's runs while it has free slots. Its id is the token of its locks. */
export class QueueWorker {
  readonly #connection: Connection;
  readonly #options: WorkerOptions;
  readonly #identity: WorkerIdentity;
  readonly #held = new HeldJobs();
  readonly #runner: JobRunner;
  readonly #sources = new Map<string, Source>();
  readonly #stop = new AbortController();
  /** Wakes the queues that wait for a free slot, in this order. */
  readonly #waiting: (() => void)[] = [];
  #freeSlots: number;

  constructor(connection: Connection, options: WorkerOptions) {
    this.#connection = connection;
    this.#options = options;
    this.#identity = { id: connection.id, host: hostname(), pid: process.pid };
    this.#freeSlots = options.slots;
    const transfer = new ValueTransfer(connection, (hash) => this.#locate(hash));
    this.#runner = new JobRunner(options, transfer, (id, error) => {
      for (const run of this.#held.runs) connection.send(run, { type: "late", id, error });
    });
  }

  /** Serves until the signal aborts, then hands its unfinished jobs back. */
  async serve(signal: AbortSignal | undefined): Promise<void> {
    const connection = this.#connection;
    const stop = (): void => this.#stop.abort();
    onAbort(signal, stop);
    const trimmer = setInterval(() => void this.#trimCache(), TRIM_MS);
    void this.#trimCache();
    const onOutage = (ms: number): void => void (this.#options.only && ms > LAUNCHED_OUTAGE_MS && stop());
    void connection.repeat(() => this.#heartbeat(), onOutage, this.#stop.signal);
    await new Promise<void>((resolve) => onAbort(this.#stop.signal, resolve));
    clearInterval(trimmer);
    for (const job of this.#held.all) job.stop.abort();
    const closing = [...this.#sources.values()].map(({ consumer }) => atMost(1000, consumer.close(true)));
    await Promise.all([...closing, this.#runner.close()]);
    await connection.close(async () => {
      for (const run of this.#held.runs) connection.send(run, { type: "left", worker: connection.id });
      await connection.unlist("workers", connection.id);
    });
  }

  async #heartbeat(): Promise<void> {
    const connection = this.#connection;
    const { labels, only } = this.#options;
    const state: WorkerState = { ...this.#identity, labels, only, jobs: this.#held.numbers, error: connection.refusal };
    const written = [connection.setState(connection.id, state), connection.list("workers", connection.id)];
    const [queues] = await Promise.all([connection.members("queues"), ...written]);
    const runs = only ? [only] : [...new Set([...queues.map(runOfQueue), ...this.#held.runs])];
    const states = await connection.states<RunState>(runs);
    for (const run of runs.filter((id, index) => this.#held.update(id, states[index]))) {
      if (only) this.#stop.abort();
      if (!states[runs.indexOf(run)]) connection.removeQueues(run).catch(connection.report);
    }
    this.#held.releaseClosed();
    if (this.#stop.signal.aborted) return;
    // A result that is still open may have been lost. It is sent again at intervals that double.
    for (const job of this.#held.all)
      if (job.result && ++job.age > 2 && Math.log2(job.age) % 1 === 0) this.#answer(job);
    this.#updateSources(queues);
  }

  /** Opens the new queues that this worker serves, closes those of runs that are over, and renews its locks. */
  #updateSources(queues: string[]): void {
    const { labels } = this.#options;
    const served = this.#held.runs.flatMap((run) => [undefined, ...labels].map((label) => queueName(run, label)));
    for (const name of served.filter((each) => queues.includes(each) && !this.#sources.has(each))) {
      const source = { consumer: this.#connection.consumer(name), locked: new Set<string>() };
      this.#sources.set(name, source);
      void this.#consume(source, runOfQueue(name));
    }
    for (const [name, { consumer, locked }] of this.#sources) {
      const ids = [...locked];
      const tokens = ids.map(() => this.#connection.id);
      if (ids.length > 0) consumer.extendJobLocks(ids, tokens, EXPIRY_MS).catch(this.#connection.report);
      if (!served.includes(name) && this.#sources.delete(name)) consumer.close(true).catch(this.#connection.report);
    }
  }

  async #consume(source: Source, run: string): Promise<void> {
    const { id, report } = this.#connection;
    // A queue that had to give its job back gets the next free slot, so that no other starves it.
    for (let gaveBack = false; !source.consumer.closing;) {
      try {
        if (this.#freeSlots === 0)
          await new Promise<void>((wake) => this.#waiting[gaveBack ? "unshift" : "push"](wake));
        else if (!this.#held.isLive(run)) await pause(HEARTBEAT_MS, this.#stop.signal);
        else {
          const job = await source.consumer.getNextJob(id);
          gaveBack = job !== undefined && !this.#take(job, source);
          if (gaveBack) await job.moveToWait(id);
          if (gaveBack && this.#freeSlots > 0) await pause(HEARTBEAT_MS / 2, this.#stop.signal);
        }
      } catch (error) {
        report(error);
        await pause(HEARTBEAT_MS, this.#stop.signal);
      }
    }
  }

  /** Starts the job, or discards it if nobody wants it. Returns false if it is for another worker. */
  #take(job: BullJob<QueuedJob>, { locked }: Source): boolean {
    const { data } = job;
    const { id, report } = this.#connection;
    const unlock = (): void => {
      locked.delete(job.id!);
      job.moveToCompleted(null, id, false).catch(report);
    };
    // A job whose lock has expired may still be running. Its run adds it again if it is not.
    if (job.stalledCounter > 0 || !this.#held.isOpen(data)) return (unlock(), true);
    // A job that wants more slots than there are runs alone. A pool's job takes none.
    const slots = data.job.shared ? 0 : Math.min(data.job.cores, this.#options.slots);
    if (slots > this.#freeSlots || data.refusedBy.includes(id) || this.#stop.signal.aborted) return false;
    locked.add(job.id!);
    void this.#run(this.#held.hold(data), slots).then(unlock);
    return true;
  }

  async #run(job: HeldJob, slots: number): Promise<void> {
    const { run, number } = job.data;
    const began = performance.now();
    this.#freeSlots -= slots;
    const started = { type: "started", number, worker: this.#identity } as const;
    const notice = setTimeout(() => this.#connection.send(run, started), QUICK_MS);
    job.result = await this.#runner.run(job.data, job.stop.signal, (news) => {
      this.#connection.send(run, { type: "progress", number, news });
    });
    clearTimeout(notice);
    this.#answer(job);
    this.#freeSlots += slots;
    for (const wake of this.#waiting.splice(0)) wake();
    this.#options.message(logLine(job.data.job.name, job.result, performance.now() - began));
  }

  #answer({ data: { run, number }, result, stop }: HeldJob): void {
    if (result && !stop.signal.aborted)
      this.#connection.send(run, { type: "result", number, worker: this.#identity, result });
  }

  /** The file of a result that its run may still fetch. */
  #locate(hash: string): string | undefined {
    const isOffered = this.#held.all.some(({ result }) => result?.ok && result.value?.hash === hash);
    return isOffered ? join(this.#options.cache, hash) : undefined;
  }

  async #trimCache(): Promise<void> {
    const { cache, cacheSize, message } = this.#options;
    const used = this.#held.all.flatMap(({ data, result }) => [...data.job.values, result?.ok && result.value]);
    await touch(
      cache,
      used.flatMap((value) => (value ? [value.hash] : [])),
    );
    await trimCache(cache, cacheSize).catch((error: Error) => message(`Cannot trim ${cache}: ${error.message}`));
  }
}

function logLine(name: string, result: JobResult, ms: number): string {
  if (result.ok) return `Built ${name} in ${(ms / 1000).toFixed(2)} s.`;
  if (result.error.kind === "interrupted") return `Stopped ${name}.`;
  return `${result.error.kind === "mismatch" ? "Refused" : "Failed"} ${name}: ${result.error.message}`;
}
