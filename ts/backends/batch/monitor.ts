import { onAbort, pause } from "../waiting.ts";
import type { SchedulerClient } from "./client.ts";
import type { Listed } from "./schedulers.ts";

const FIRST_PAUSE_MS = 1000;
const BACK_OFF = 1.5;
const REMINDER_MS = 300_000;

/** Hears how a job is listed after each poll; `undefined` when it is not. */
export type Listener = (listed: Listed | undefined) => void;

/** Polls the scheduler for all watched jobs at once, less and less often while no new job comes. */
export class Monitor {
  readonly #client: SchedulerClient;
  readonly #longestPause: number;
  readonly #message: (text: string) => void;
  readonly #watched = new Map<Listener, string>();
  readonly #closed = new AbortController();
  #pause = FIRST_PAUSE_MS;
  #polling = false;
  #complained = -Infinity;

  constructor(client: SchedulerClient, longestPause: number, message: (text: string) => void) {
    this.#client = client;
    this.#longestPause = Math.max(longestPause, 100);
    this.#message = message;
  }

  /** Reports on a job until the signal aborts. */
  watch(id: string, listener: Listener, signal: AbortSignal): void {
    this.#watched.set(listener, id);
    onAbort(signal, () => this.#watched.delete(listener));
    this.#pause = FIRST_PAUSE_MS;
    if (!this.#polling) void this.#loop();
  }

  close(): void {
    this.#closed.abort();
  }

  async #loop(): Promise<void> {
    this.#polling = true;
    const { signal } = this.#closed;
    while (this.#watched.size > 0 && !signal.aborted) {
      const ms = Math.min(this.#pause, this.#longestPause);
      this.#pause = ms * BACK_OFF;
      await pause(ms, signal);
      if (this.#watched.size > 0 && !signal.aborted) await this.#poll();
    }
    this.#polling = false;
  }

  async #poll(): Promise<void> {
    // A job submitted during the call may be missing from its answer.
    const asked = [...this.#watched];
    const listing = await this.#client.list();
    if ("complaint" in listing) return this.#complain(listing.complaint);
    this.#complained = -Infinity;
    for (const [listener, id] of asked) if (this.#watched.has(listener)) listener(listing.jobs.get(id));
  }

  // A scheduler that is down says nothing about its jobs, and their results still arrive as files.
  #complain(complaint: string): void {
    if (performance.now() - this.#complained < REMINDER_MS) return;
    this.#complained = performance.now();
    this.#message(`${this.#client.title} does not tell the state of its jobs; still waiting for them. ${complaint}`);
  }
}
