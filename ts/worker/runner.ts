// Runs a back end's jobs on a thread of this process.
import { runOf } from "../protocol/job-id.ts";
import type { Job, JobControl, JobResult, Runner, RunnerOptions } from "../protocol/backend.ts";
import { native } from "../native/addon.ts";
import type { WorkerMonitor } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { FromWorker } from "./messages.ts";
import { newSnapshot } from "../native/sources.ts";
import { INTERRUPTED, Thread } from "./thread.ts";

const POLL_MS = 25;

class ThreadRunner implements Runner {
  readonly #options: RunnerOptions;
  #thread?: Thread;
  #monitor: WorkerMonitor = new native.WorkerMonitor(0);
  #last: Promise<unknown> = Promise.resolve();
  #lastRun?: string;
  #isClosed: boolean = false;

  constructor(options: RunnerOptions) {
    this.#options = options;
  }

  run(job: Job, control: Partial<JobControl> = {}): Promise<JobResult> {
    const result = this.#last.then(() => this.#run(job, control));
    this.#last = result;
    return result;
  }

  async #run(job: Job, control: Partial<JobControl>): Promise<JobResult> {
    if (this.#isClosed || control.signal?.aborted) return { ok: false, error: INTERRUPTED, output: "" };
    // What commands left in a memo, or the top level read, may be out of date by the next run.
    if (runOf(job.id) !== this.#lastRun) this.#drop(INTERRUPTED);
    this.#lastRun = runOf(job.id);
    const wasLoaded = this.#thread?.hasEnded === false;
    try {
      if (!wasLoaded) await this.#load(control.signal);
    } catch (error) {
      this.#drop(INTERRUPTED);
      const { code, message, places } = errorData(error);
      const failure = {
        kind: "mismatch",
        message: `The plan does not load on the worker: ${message}`,
        place: places?.[0],
      };
      return { ok: false, error: code === "INTERRUPTED" ? INTERRUPTED : failure, output: "" };
    }
    const result = await this.#supervise(this.#thread!, job, control);
    if (result.ok || result.error.kind !== "mismatch" || !wasLoaded) return result;
    // The files may have been brought up to date since the plan was loaded.
    this.#drop(INTERRUPTED);
    return this.#run(job, control);
  }

  async #load(signal?: AbortSignal): Promise<void> {
    const [thread, snapshot] = [(this.#thread = new Thread()), newSnapshot()];
    const end = (): void => thread.end();
    this.#monitor = new native.WorkerMonitor(0);
    signal?.addEventListener("abort", end);
    await thread.load({ planFile: this.#options.planFile, snapshot }).finally(() => {
      signal?.removeEventListener("abort", end);
      native.releaseSources(snapshot);
    });
  }

  #supervise(thread: Thread, job: Job, { signal, update }: Partial<JobControl>): Promise<JobResult> {
    const monitor = this.#monitor;
    const { valuesFolder, latency = 0, onLate } = this.#options;
    const hearLate = (message: FromWorker): void =>
      void (message.type === "late" && onLate?.(message.id, message.error));
    return new Promise((resolve) => {
      const settle = (result: JobResult): void => {
        clearInterval(timer);
        [thread.onMessage, thread.onEnd] = [hearLate, undefined];
        resolve(result);
      };
      let [attempt, told] = [0, "{}"];
      const relay = (): void => {
        const news = monitor.update(attempt);
        if (news.output || JSON.stringify(news) !== told) update?.(news);
        told = JSON.stringify({ ...news, output: undefined });
      };
      const lose = (error: Failure): void => {
        relay();
        settle({ ok: false, error, output: this.#drop(error) });
      };
      const timer = setInterval(() => {
        const verdict = thread.enforce(monitor, this.#isClosed || signal?.aborted === true);
        return verdict ? lose(verdict.cause) : relay();
      }, POLL_MS);
      thread.onEnd = lose;
      thread.onMessage = (message) => {
        if (message.type === "began") attempt = message.attempt;
        if (message.type !== "result") return hearLate(message);
        if (message.unseen) update?.({ output: message.unseen });
        // A command that saw the abort may have returned a partial result.
        settle(signal?.aborted ? { ok: false, error: INTERRUPTED, output: message.result.output } : message.result);
      };
      thread.tell({
        type: "job",
        monitor: monitor.share(),
        valuesFolder,
        id: job.id,
        payload: String(job.payload),
        latency,
        hearsLate: onLate !== undefined,
      });
    });
  }

  /** Ends the thread, and gives the output of what it was running. */
  #drop(cause: Failure): string {
    const [abandoned] = this.#monitor.abandon(toCore(cause));
    this.#thread?.end();
    return abandoned?.output ?? "";
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#last;
    this.#drop(INTERRUPTED);
  }
}

/** A runner for the jobs of any back end. It loads the plan when the first job comes. */
export function createRunner(options: RunnerOptions): Runner {
  return new ThreadRunner(options);
}
