// Runs a back end's jobs on threads of this process: one at a time, or those of pools side by side.
import type { Job, JobControl, JobResult, Runner, RunnerOptions } from "../protocol/backend.ts";
import { errorData } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import { runOf } from "../protocol/job-id.ts";
import { type Assignment, JobThread } from "./job-thread.ts";
import { INTERRUPTED } from "./thread.ts";

const POLL_MS = 25;
/** Another thread starts once shared jobs have been waiting for one for this long. */
const PATIENCE_MS = 1000;
const MOST_THREADS = 64;

const failed = (error: Failure): JobResult => ({ ok: false, error, output: "" });

class ThreadRunner implements Runner {
  readonly #options: RunnerOptions;
  #threads: JobThread[] = [];
  #queue: Assignment[] = [];
  readonly #results: Set<Promise<JobResult>> = new Set();
  #timer?: NodeJS.Timeout;
  /** Since when the queue has not been empty, or since its last new thread had loaded the plan. */
  #behindSince: number = Infinity;
  #lastRun?: string;
  #isClosed: boolean = false;

  constructor(options: RunnerOptions) {
    this.#options = options;
  }

  async run(job: Job, control: Partial<JobControl> = {}): Promise<JobResult> {
    const wasUsed = this.#threads.some(({ jobsEnded }) => jobsEnded > 0) && runOf(job.id) === this.#lastRun;
    const result = await this.#enqueue(job, control);
    if (result.ok || result.error.kind !== "mismatch" || !wasUsed) return result;
    // The files may have been brought up to date since the plan was loaded.
    this.#lastRun = undefined;
    return this.#enqueue(job, control);
  }

  #enqueue(job: Job, control: Partial<JobControl>): Promise<JobResult> {
    const result = new Promise<JobResult>((resolve) => this.#queue.push({ job, control, resolve }));
    this.#results.add(result);
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS);
    this.#assign();
    return result.finally(() => {
      this.#results.delete(result);
      if (this.#results.size === 0) this.#timer = void clearInterval(this.#timer);
    });
  }

  #poll(): void {
    for (const thread of this.#threads) if (thread.isBusy || thread.isRetiring) thread.poll(this.#isClosed);
    this.#refuse(({ control }) => control.signal?.aborted === true, INTERRUPTED);
    this.#assign();
  }

  #refuse(goes: (assignment: Assignment) => boolean, error: Failure): void {
    for (const { resolve } of this.#queue.filter(goes)) resolve(failed(error));
    this.#queue = this.#queue.filter((assignment) => !goes(assignment));
  }

  /** Gives the waiting jobs to threads, in order, and starts a thread where one is needed. */
  #assign(): void {
    for (let next; (next = this.#queue.at(0)); this.#queue.shift()) {
      const { job, control } = next;
      if (this.#isClosed || control.signal?.aborted) {
        next.resolve(failed(INTERRUPTED));
        continue;
      }
      const isNewRun = runOf(job.id) !== this.#lastRun;
      if ((!job.shared || isNewRun) && this.#threads.some(({ isBusy }) => isBusy)) return;
      this.#lastRun = runOf(job.id);
      // What commands left in a memo, or the top level read, may be out of date by the next run.
      if (isNewRun) return this.#replaceThreads();
      const thread = this.#threads.find(({ isFree }) => isFree);
      if (!thread) return this.#grow();
      thread.start(next);
    }
    this.#behindSince = Infinity;
  }

  #replaceThreads(): void {
    for (const thread of this.#threads.splice(0)) thread.end();
    this.#grow();
  }

  #grow(): void {
    this.#threads = this.#threads.filter(({ hasEnded }) => !hasEnded);
    const usable = this.#threads.filter(({ isRetiring }) => !isRetiring);
    if (usable.some(({ isLoaded }) => !isLoaded)) return;
    this.#behindSince = Math.min(this.#behindSince, performance.now());
    const isBehind = performance.now() - this.#behindSince > PATIENCE_MS && usable.length < MOST_THREADS;
    if (usable.length > 0 && !isBehind) return;
    const thread = new JobThread(this.#options, () => this.#assign());
    this.#threads.push(thread);
    this.#behindSince = Infinity;
    thread.load(this.#queue[0].job.params).then(
      () => this.#assign(),
      (error: unknown) => {
        const { code, message, places } = errorData(error);
        if (code === "INTERRUPTED") return;
        const failure = {
          kind: "mismatch",
          message: `The plan does not load on the worker: ${message}`,
          place: places?.[0],
        };
        this.#refuse(() => true, failure);
        thread.end();
      },
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#assign();
    await Promise.all(this.#results);
    for (const thread of this.#threads.splice(0)) thread.end();
  }
}

/** A runner for the jobs of any back end. It loads the plan when the first job comes. */
export function createRunner(options: RunnerOptions): Runner {
  return new ThreadRunner(options);
}
