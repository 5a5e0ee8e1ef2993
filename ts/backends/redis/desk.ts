import type { Job, JobControl, JobResult } from "../../protocol/backend.ts";
import type { Link } from "./link.ts";
import { type RunState, slotsFor, type Ticket } from "./protocol.ts";
import type { Member } from "./roster.ts";

/** A ticket is sent again when its worker has neither listed nor answered it for this many beats. */
const MISSED_BEATS = 6;

/** A ticket that is open. */
export interface Handed {
  ticket: Ticket;
  member: Member;
  /** The worker's first answer. */
  result: Promise<JobResult>;
  /** Aborted when the ticket is closed; if its worker has gone, with the words for how. */
  closed: AbortSignal;
}

interface Entry extends Handed {
  control: JobControl;
  closer: AbortController;
  /** Absent once it has been called. */
  answer?: (result: JobResult) => void;
  missed: number;
}

/** A run's open tickets. Only an open ticket's first answer counts, so a job's result is taken once. */
export class Desk {
  readonly #run: string;
  readonly #store: Ticket["store"];
  readonly #open = new Map<number, Entry>();
  #issued = 0;

  constructor(link: Link, store: Ticket["store"]) {
    this.#run = link.id;
    this.#store = store;
    link.listen((message) => {
      const entry = "ticket" in message ? this.#open.get(message.ticket) : undefined;
      if (!entry?.answer) return;
      if (message.type === "news") entry.control.update(message.news);
      if (message.type !== "result") return;
      entry.answer(message.result);
      entry.answer = undefined;
    });
  }

  get state(): RunState {
    return { issued: this.#issued, open: [...this.#open.keys()] };
  }

  /** Whether an open ticket needs the value. */
  needs(hash: string): boolean {
    return [...this.#open.values()].some(({ ticket }) => ticket.job.values.some((value) => value.hash === hash));
  }

  hand(job: Job, control: JobControl, member: Member): Handed {
    const ticket = { run: this.#run, id: ++this.#issued, job, store: this.#store };
    const closer = new AbortController();
    let answer: Entry["answer"];
    const result = new Promise<JobResult>((resolve) => (answer = resolve));
    const entry: Entry = { ticket, member, result, closed: closer.signal, control, closer, answer, missed: 0 };
    this.#open.set(ticket.id, entry);
    member.used += slotsFor(job, member.state.slots);
    send(entry);
    control.update({ host: member.state.host });
    return entry;
  }

  close({ ticket, member }: Handed, reason: string = "closed"): void {
    const entry = this.#open.get(ticket.id);
    if (!entry) return;
    this.#open.delete(ticket.id);
    member.used -= slotsFor(ticket.job, member.state.slots);
    entry.closer.abort(reason);
  }

  /** Closes the tickets of a worker that has gone. */
  recall(member: Member, how: string): void {
    for (const entry of this.#open.values()) if (entry.member === member) this.close(entry, how);
  }

  /** Sends tickets again that were lost, or whose answers were. A worker runs each ticket once. */
  resend(): void {
    for (const entry of this.#open.values()) {
      const listed = entry.member.state.runs[this.#run]?.tickets.includes(entry.ticket.id);
      entry.missed = listed || !entry.answer ? 0 : entry.missed + 1;
      if (entry.missed >= MISSED_BEATS) send(entry);
    }
  }
}

function send(entry: Entry): void {
  const { queue, outbox } = entry.member;
  entry.missed = 0;
  if (outbox.push(entry.ticket) === 1) setImmediate(() => queue.add("tickets", outbox.splice(0)).catch(() => {}));
}
