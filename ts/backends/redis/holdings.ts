import type { JobResult } from "../../protocol/backend.ts";
import { ENDED, type RunState, slotsFor, type Ticket, type WorkerState } from "./protocol.ts";

/** A run is dead when its state, which itself lasts 5 s, has been missing for this many beats. */
const MISSED_BEATS = 20;

/** A ticket that a worker has taken. */
export interface Held {
  ticket: Ticket;
  stop: AbortController;
  /** Kept until the run shows that it has arrived. */
  result?: JobResult;
}

interface Run {
  state: RunState;
  missed: number;
  held: Map<number, Held>;
}

/** The runs that a worker knows, and the tickets it holds for each. */
export class Holdings {
  readonly #runs = new Map<string, Run>();

  get runs(): string[] {
    return [...this.#runs.keys()];
  }

  knows(run: string): boolean {
    return this.#runs.has(run);
  }

  all(): Held[] {
    return [...this.#runs.values()].flatMap(({ held }) => [...held.values()]);
  }

  find({ run, id }: Ticket): Held | undefined {
    return this.#runs.get(run)?.held.get(id);
  }

  /** Takes a new ticket, unless its run is gone or has withdrawn it. */
  take(ticket: Ticket): Held | undefined {
    const run = this.#runs.get(ticket.run);
    if (!run || run.missed > 0 || !isOpen(run.state, ticket.id)) return undefined;
    const held = { ticket, stop: new AbortController() };
    run.held.set(ticket.id, held);
    return held;
  }

  /** Takes in a run's state, or that it has none, and stops what the run no longer wants. */
  update(id: string, state: RunState | undefined): void {
    const run = this.#runs.get(id) ?? { state: { issued: 0, open: [] }, missed: 0, held: new Map<number, Held>() };
    this.#runs.set(id, run);
    run.missed = state ? 0 : run.missed + 1;
    if (run.missed >= MISSED_BEATS) run.state = ENDED;
    else if (state) run.state = state;
    for (const [ticket, held] of run.held) {
      if (isOpen(run.state, ticket)) continue;
      // A stopped job stays listed until it has really ended.
      if (held.result) run.held.delete(ticket);
      else held.stop.abort();
    }
    if (run.state.issued === ENDED.issued && run.held.size === 0) this.#runs.delete(id);
  }

  /** The unfinished tickets, as runs are told. */
  unfinished(slots: number): WorkerState["runs"] {
    const runs: WorkerState["runs"] = {};
    for (const { ticket, result } of this.all()) {
      if (result) continue;
      const run = (runs[ticket.run] ??= { tickets: [], cores: 0 });
      run.tickets.push(ticket.id);
      run.cores += slotsFor(ticket.job, slots);
    }
    return runs;
  }
}

function isOpen({ issued, open }: RunState, ticket: number): boolean {
  return ticket > issued || open.includes(ticket);
}
