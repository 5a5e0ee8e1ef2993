import type { Queue } from "bullmq";
import type { Link } from "./link.ts";
import type { Ticket, WorkerState } from "./protocol.ts";

/**
 * A worker is dead when its state, which itself lasts 5 s, has been missing for this many beats. They give every
 * worker time to come back after a restart of Redis.
 */
const MISSED_BEATS = 8;

/** A worker as a run knows it. */
export interface Member {
  state: WorkerState;
  queue: Queue<Ticket[]>;
  /** The tickets that go out together at the end of this turn of the event loop. */
  outbox: Ticket[];
  missed: number;
  /** The slots that this run has given out. */
  used: number;
  /** When it first refused one of this run's jobs. */
  refusedAt?: number;
}

/** How a worker is named to the user. */
export function nameOf({ state }: Member): string {
  return `${state.host} (pid ${state.pid})`;
}

/** The workers that may serve a run. */
export class Roster {
  readonly #link: Link;
  readonly #onGone: (member: Member, how: string) => void;
  readonly #members = new Map<string, Member>();
  /** Workers that said goodbye. A state read just before must not bring them back. */
  readonly #left = new Set<string>();
  /** Missed beats of workers that were already silent when the run began. */
  readonly #silent = new Map<string, number>();

  constructor(link: Link, onGone: (member: Member, how: string) => void) {
    this.#link = link;
    this.#onGone = onGone;
    link.listen((message) => {
      if (message.type !== "left") return;
      this.#left.add(message.worker);
      this.#drop(message.worker, "left");
    });
  }

  get members(): Member[] {
    return [...this.#members.values()];
  }

  /** Reads every worker's state. */
  async refresh(): Promise<void> {
    const listed = await this.#link.redis.smembers(this.#link.keys.workers);
    const ids = [...new Set([...listed, ...this.#members.keys()])];
    const states = await this.#link.states<WorkerState>(ids);
    ids.forEach((id, index) => {
      const state = states[index];
      if (!state) this.#miss(id);
      else if (!this.#left.has(id) && (state.only ?? this.#link.id) === this.#link.id) this.#see(state);
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.members.map(({ queue }) => queue.close()));
  }

  #see(state: WorkerState): void {
    const member = this.#members.get(state.id);
    this.#silent.delete(state.id);
    if (member) Object.assign(member, { state, missed: 0 });
    else this.#members.set(state.id, { state, queue: this.#link.queue(state.id), outbox: [], missed: 0, used: 0 });
  }

  #miss(id: string): void {
    const member = this.#members.get(id);
    const missed = (member?.missed ?? this.#silent.get(id) ?? 0) + 1;
    if (member) member.missed = missed;
    else this.#silent.set(id, missed);
    if (missed < MISSED_BEATS) return;
    this.#silent.delete(id);
    this.#drop(id, "stopped answering");
  }

  #drop(id: string, how: string): void {
    const member = this.#members.get(id);
    this.#members.delete(id);
    this.#link.erase(id).catch(() => {});
    if (!member) return;
    member.queue.close().catch(() => {});
    this.#onGone(member, how);
  }
}
