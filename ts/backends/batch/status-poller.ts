import { onAbort, pause } from "../waiting.ts";
import type { SchedulerClient, SubmittedJob } from "./scheduler-client.ts";
import type { JobStatus } from "./schedulers.ts";

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;
const BACK_OFF = 1.5;

/** Hears a job's status after each poll; `undefined` when it is not listed. */
export type Listener = (status: JobStatus | undefined) => void;

/** Polls the scheduler for all watched jobs at once. Results arrive as files, so only a failure waits for a poll. */
export class StatusPoller {
  readonly #client: SchedulerClient;
  readonly #interval: number | undefined;
  readonly #onError: (error: string) => void;
  readonly #watched = new Map<Listener, SubmittedJob>();
  readonly #closed = new AbortController();
  #isStarted = false;

  /** Without an `interval` in milliseconds, the pauses start short and grow. */
  constructor(client: SchedulerClient, interval: number | undefined, onError: (error: string) => void) {
    this.#client = client;
    this.#interval = interval === undefined ? undefined : Math.max(interval, 100);
    this.#onError = onError;
  }

  /** Reports on a job until the signal aborts. */
  watch(job: SubmittedJob, listener: Listener, signal: AbortSignal): void {
    this.#watched.set(listener, job);
    onAbort(signal, () => this.#watched.delete(listener));
    if (!this.#isStarted) void this.#loop();
  }

  close(): void {
    this.#closed.abort();
  }

  async #loop(): Promise<void> {
    this.#isStarted = true;
    const { signal } = this.#closed;
    for (let ms = FIRST_PAUSE_MS; ; ms = Math.min(ms * BACK_OFF, LONGEST_PAUSE_MS)) {
      await pause(this.#interval ?? ms, signal);
      if (signal.aborted) return;
      for (const cluster of new Set([...this.#watched.values()].map((job) => job.cluster))) await this.#poll(cluster);
    }
  }

  async #poll(cluster: string | undefined): Promise<void> {
    // A job submitted during the call may be missing from its answer.
    const asked = [...this.#watched].filter(([, job]) => job.cluster === cluster);
    const listing = await this.#client.list(cluster);
    if ("error" in listing) return this.#onError(listing.error);
    for (const [listener, job] of asked) if (this.#watched.has(listener)) listener(this.#client.statusOf(job, listing));
  }
}
