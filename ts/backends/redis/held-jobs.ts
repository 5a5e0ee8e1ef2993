import type { JobResult } from "../../protocol/backend.ts";
import { ENDED, type QueuedJob, type RunState, type WorkerState } from "./protocol.ts";

/** A run is dead when its state, which itself lasts 5 s, has been missing for this many heartbeats. */
const MISSED_HEARTBEATS = 20;

/** A job that a worker has taken. It keeps the result until the run has closed the job. */
export interface HeldJob {
  data: QueuedJob;
  stop: AbortController;
  result?: JobResult;
  /** The heartbeats since it had its result. */
  age: number;
}

/** The runs that a worker knows, and the jobs that it holds for each. */
export class HeldJobs {
  readonly #runs = new Map<string, { state: RunState; missed: number }>();
  readonly #jobs = new Set<HeldJob>();

  get runs(): string[] {
    return [...this.#runs.keys()];
  }

  get all(): HeldJob[] {
    return [...this.#jobs];
  }

  /** The jobs as the worker's state lists them. */
  get numbers(): WorkerState["jobs"] {
    const numbers: WorkerState["jobs"] = {};
    for (const { data } of this.#jobs) (numbers[data.run] ??= []).push(data.number);
    return numbers;
  }

  /** Whether the run's state was there at the last heartbeat. */
  isLive(run: string): boolean {
    return this.#runs.get(run)?.missed === 0;
  }

  /** Whether the job's run still wants it. */
  isOpen({ run, number }: QueuedJob): boolean {
    const { added, open } = this.#runs.get(run)?.state ?? ENDED;
    return number > added || open.includes(number);
  }

  hold(data: QueuedJob): HeldJob {
    const job = { data, stop: new AbortController(), age: 0 };
    this.#jobs.add(job);
    return job;
  }

  /** Takes in a run's state, or that it has none. Tells whether the run is over. */
  update(id: string, state: RunState | undefined): boolean {
    const before = this.#runs.get(id) ?? { state: { added: 0, open: [] }, missed: 0 };
    const run = state ? { state, missed: 0 } : { ...before, missed: before.missed + 1 };
    const isOver = run.state.added === ENDED.added || run.missed >= MISSED_HEARTBEATS;
    if (isOver) this.#runs.delete(id);
    else this.#runs.set(id, run);
    return isOver;
  }

  /** Stops the jobs that are no longer open. Each stays listed until it has really ended. */
  releaseClosed(): void {
    for (const job of this.#jobs) {
      if (this.isOpen(job.data)) continue;
      job.stop.abort();
      if (job.result) this.#jobs.delete(job);
    }
  }
}
