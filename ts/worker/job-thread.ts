// A thread of a runner, with the jobs that are open on it.
import { native } from "../native/addon.ts";
import type { WorkerMonitor } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { newSnapshot } from "../native/sources.ts";
import type { Job, JobControl, JobResult, RunnerOptions } from "../protocol/backend.ts";
import type { Failure } from "../protocol/events.ts";
import { spared } from "../protocol/spared.ts";
import { Enforcer, type Verdict } from "./enforcer.ts";
import type { FromWorker } from "./messages.ts";
import { INTERRUPTED, Thread } from "./thread.ts";

/** A job that a runner has been given. */
export interface Assignment {
  job: Job;
  control: Partial<JobControl>;
  resolve(result: JobResult): void;
}

interface OpenJob extends Assignment {
  /** The id of its attempt on this thread, once that has begun. */
  attempt: number;
  /** The progress that was last relayed, as JSON. */
  told: string;
}

export class JobThread {
  readonly #thread: Thread = new Thread();
  readonly #monitor: WorkerMonitor = new native.WorkerMonitor(0);
  readonly #enforcer: Enforcer = new Enforcer(this.#thread, this.#monitor);
  readonly #options: RunnerOptions;
  /** Called when it may be able to take a job. */
  readonly #onChange: () => void;
  readonly #open: Map<string, OpenJob> = new Map();
  /** The job that it was last given, until that awaits something or ends. */
  #holder?: string;
  isLoaded: boolean = false;
  jobsEnded: number = 0;

  constructor(options: RunnerOptions, onChange: () => void) {
    this.#options = options;
    this.#onChange = onChange;
    this.#thread.onEnd = (cause) => this.end({ cause });
    this.#thread.onMessage = (message) => this.#receive(message);
  }

  async load(params: Job["params"]): Promise<void> {
    const snapshot = newSnapshot();
    await this.#thread
      .load({ planFile: this.#options.planFile, snapshot, params })
      .finally(() => native.releaseSources(snapshot));
    this.isLoaded = true;
  }

  get hasEnded(): boolean {
    return this.#thread.hasEnded;
  }

  get isRetiring(): boolean {
    return this.#enforcer.isRetiring;
  }

  get isBusy(): boolean {
    return this.#open.size > 0;
  }

  get isFree(): boolean {
    return this.isLoaded && !this.hasEnded && !this.isRetiring && this.#holder === undefined;
  }

  start(assignment: Assignment): void {
    const { id, payload } = assignment.job;
    const { valuesFolder, latency = 0, onLate } = this.#options;
    this.#open.set((this.#holder = id), { ...assignment, attempt: 0, told: "{}" });
    const job = { id, payload: String(payload), latency, hearsLate: onLate !== undefined };
    this.#thread.tell({ type: "job", monitor: this.#monitor.share(), valuesFolder, ...job });
  }

  /** Enforces the limits, and relays output and progress. `isClosing` stops every job. */
  poll(isClosing: boolean): void {
    const jobs = [...this.#open.values()];
    const stopped = new Set(
      jobs.filter(({ control }) => isClosing || control.signal?.aborted).map(({ attempt }) => attempt),
    );
    const verdict = this.#enforcer.check(stopped.size > 0 ? ({ id }) => stopped.has(id) : undefined);
    if (verdict) return this.end(verdict);
    for (const job of jobs) this.#relay(job);
  }

  #relay(job: OpenJob): void {
    const news = this.#monitor.update(job.attempt);
    if (news.output || JSON.stringify(news) !== job.told) job.control.update?.(news);
    job.told = JSON.stringify({ ...news, output: undefined });
  }

  #receive(message: FromWorker): void {
    if (message.type === "late") this.#options.onLate?.(message.id, message.error);
    else if (message.type === "aborted") this.#enforcer.heard(message.id);
    else if (message.type === "began") this.#open.get(message.id)!.attempt = message.attempt;
    else if (message.type === "yielded") this.#release();
    else if (message.type === "result") {
      const { id, result, unseen } = message;
      const { control, resolve } = this.#open.get(id)!;
      this.#open.delete(id);
      this.jobsEnded++;
      if (unseen) control.update?.({ output: unseen });
      // A command that saw the abort may have returned a partial result.
      resolve(control.signal?.aborted ? { ok: false, error: INTERRUPTED, output: result.output } : result);
      if (this.#holder === id) this.#release();
      else this.#onChange();
    }
  }

  #release(): void {
    this.#holder = undefined;
    this.#onChange();
  }

  /** Ends the thread, and the jobs that are open on it. */
  end({ cause, culprits }: Verdict = { cause: INTERRUPTED }): void {
    const jobs = [...this.#open.values()];
    for (const job of jobs) this.#relay(job);
    const outputs = new Map(this.#monitor.abandon(toCore(cause)).map(({ id, output }) => [id, output]));
    this.#open.clear();
    this.#thread.end();
    for (const { attempt, control, resolve } of jobs) {
      const isCulprit = culprits ? culprits.includes(attempt) : jobs.length === 1;
      const error: Failure = control.signal?.aborted ? INTERRUPTED : isCulprit ? cause : spared(culprits !== undefined);
      resolve({ ok: false, error, output: outputs.get(attempt) ?? "" });
    }
    this.#onChange();
  }
}
