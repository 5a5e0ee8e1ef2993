import type { Job } from "../../protocol/backend.ts";
import { onAbort } from "../waiting.ts";
import type { Address } from "./address.ts";
import { place } from "./placement.ts";
import type { Member } from "./roster.ts";

const FIRST_NOTICE_MS = 1500;
const REMINDER_MS = 60_000;

interface Waiter {
  job: Job;
  refusers: ReadonlySet<Member>;
  /** Called in the same turn as the choice, so that the worker's slots are taken before the next one. */
  admit(member: Member | "refused"): void;
}

/** What the lobby knows of its run. */
export interface LobbyOptions {
  run: string;
  address: Address;
  /** Whether workers without labels are on their way. */
  launching: boolean;
  members(): Member[];
  message(text: string): void;
}

/** The jobs that wait for a worker, in the order they came. */
export class Lobby {
  readonly #options: LobbyOptions;
  readonly #waiters = new Set<Waiter>();
  /** For each label that no worker has, when to say so next. */
  readonly #notices = new Map<string | undefined, number>();

  constructor(options: LobbyOptions) {
    this.#options = options;
  }

  /** Waits for a worker and gives it to `seat`. Resolves with nothing if the signal aborts first. */
  wait<T>(
    job: Job,
    refusers: ReadonlySet<Member>,
    signal: AbortSignal,
    seat: (member: Member) => T,
  ): Promise<T | "refused" | undefined> {
    return new Promise((resolve) => {
      const admit = (member: Member | "refused"): void => {
        forget();
        resolve(member === "refused" ? member : seat(member));
      };
      const waiter = { job, refusers, admit };
      this.#waiters.add(waiter);
      const forget = onAbort(signal, () => this.#waiters.delete(waiter) && resolve(undefined));
      this.advance();
    });
  }

  /** Seats every job that has a worker now, and tells the user about labels that have none. */
  advance(): void {
    const members = this.#options.members();
    const unserved = new Map<string | undefined, Job>();
    for (const waiter of this.#waiters) {
      const placement = place(waiter.job, waiter.refusers, members, this.#options.run);
      if (placement === "nobody") unserved.set(waiter.job.worker, unserved.get(waiter.job.worker) ?? waiter.job);
      if (placement === "nobody" || placement === "busy") continue;
      this.#waiters.delete(waiter);
      waiter.admit(placement);
    }
    for (const label of this.#notices.keys()) if (!unserved.has(label)) this.#notices.delete(label);
    for (const job of unserved.values()) this.#notice(job);
  }

  #notice({ name, worker: label }: Job): void {
    const { address, launching, message } = this.#options;
    const due = this.#notices.get(label) ?? performance.now() + FIRST_NOTICE_MS;
    const now = performance.now() >= due;
    this.#notices.set(label, now ? performance.now() + REMINDER_MS : due);
    if (!now) return;
    if (launching && label === undefined) return message("Waiting for the launched workers to start.");
    const who = label === undefined ? "No worker" : `No worker with the label ${label}`;
    const command = `rmake worker --redis URL${label === undefined ? "" : ` --label ${label}`}`;
    message(
      `${who} serves the queue "${address.queue}" at ${address.shown}, so ${name} waits. Start one with \`${command}\`.`,
    );
  }
}
