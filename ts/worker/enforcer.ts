// Stops the attempts of one thread that have passed a limit or are interrupted: by their signal, else with the thread.
import type { OpenAttempt, WorkerMonitor } from "../native/binding.d.ts";
import { fromCore } from "../native/json.ts";
import type { Failure } from "../protocol/events.ts";
import { INTERRUPTED, type Thread } from "./thread.ts";

/** How long a command that has its abort signal may take to stop by itself. */
const GRACE_MS = 1000;
/** How long the end of a shared thread is put off for a command that has no timeout of its own. */
const DRAIN_MS = 5000;

/** Why a thread must be ended. With `culprits`, only those attempts fail. */
export interface Verdict {
  cause: Failure;
  culprits?: number[];
}

/** An attempt that has been told to stop. */
interface Abort {
  at: number;
  /** The thread has passed it on, and so is not stuck in a loop or a native call. */
  isHeard: boolean;
}

export class Enforcer {
  readonly #thread: Thread;
  readonly #monitor: WorkerMonitor;
  #aborts: Map<number, Abort> = new Map();
  /** The thread takes no more tasks, and ends when its commands have. */
  isRetiring: boolean = false;

  constructor(thread: Thread, monitor: WorkerMonitor) {
    this.#thread = thread;
    this.#monitor = monitor;
  }

  heard(id: number): void {
    const abort = this.#aborts.get(id);
    if (abort) abort.isHeard = true;
  }

  /** Aborts the attempts that must stop. Once the thread has to be ended, this says why. */
  check(isInterrupted?: (attempt: OpenAttempt) => boolean): Verdict | undefined {
    const monitor = this.#monitor;
    if (process.platform !== "linux") monitor.setBusy(this.#thread.busySeconds);
    if (!monitor.checkLimits() && !isInterrupted && !this.isRetiring) {
      const stalled = monitor.stalled();
      return stalled ? { cause: fromCore(stalled) } : undefined;
    }
    const open = monitor.attempts();
    if (open.length === 0) return isInterrupted || this.isRetiring ? { cause: INTERRUPTED, culprits: [] } : undefined;
    const stopping = open.filter((attempt) => attempt.overdue || isInterrupted?.(attempt));
    this.#abort(stopping);
    const culprits =
      open.length === 1 ? stopping.filter((only) => this.#hasHadItsTime(only)) : this.#blame(open, stopping);
    if (culprits.length === 0) return undefined;
    const { overdue } = culprits[0];
    return { cause: overdue ? fromCore(overdue) : INTERRUPTED, culprits: culprits.map(({ id }) => id) };
  }

  #abort(stopping: OpenAttempt[]): void {
    const earlier = this.#aborts;
    this.#aborts = new Map(
      stopping.map(({ id }) => [id, earlier.get(id) ?? { at: performance.now(), isHeard: false }]),
    );
    for (const { id, overdue } of stopping) {
      if (!earlier.has(id)) this.#thread.tell({ type: "abort", id, isInterrupt: !overdue });
    }
  }

  #waited({ id }: OpenAttempt): number {
    return performance.now() - this.#aborts.get(id)!.at;
  }

  #hasHadItsTime(attempt: OpenAttempt): boolean {
    return !attempt.listens || this.#waited(attempt) >= GRACE_MS;
  }

  /**
   * The attempts for which a shared thread must be ended now. Its other commands would have to run again, so a command
   * that merely ignores its signal keeps its place until they are done.
   */
  #blame(open: OpenAttempt[], stopping: OpenAttempt[]): OpenAttempt[] {
    const unheard = stopping.filter(({ id }) => !this.#aborts.get(id)!.isHeard);
    if (unheard.some((attempt) => this.#waited(attempt) >= GRACE_MS)) {
      // The others may be late only because one command holds the thread. That one has its own limits.
      const holder = open.find(({ isEntered }) => isEntered);
      if (stopping.some(({ overdue }) => !overdue) || !holder) return stopping;
      return stopping.includes(holder) && this.#waited(holder) >= GRACE_MS ? [holder] : [];
    }
    const deaf = stopping.filter((attempt) => !unheard.includes(attempt) && this.#hasHadItsTime(attempt));
    if (deaf.length === 0) return [];
    this.isRetiring = true;
    this.#monitor.retire();
    const isDrained = this.#waited(deaf[0]) >= DRAIN_MS;
    return open.every((attempt) => deaf.includes(attempt) || (isDrained && !attempt.hasTimeout)) ? deaf : [];
  }
}
