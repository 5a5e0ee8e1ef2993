import { hostname } from "node:os";
import type { Worker } from "bullmq";
import type { JobResult } from "../../protocol/backend.ts";
import { atMost } from "../waiting.ts";
import { touch, TRIM_MS, trimCache } from "./cache.ts";
import { Courier } from "./courier.ts";
import { type Held, Holdings } from "./holdings.ts";
import type { Link } from "./link.ts";
import { type RunState, STATE_MS, type Ticket, type WorkerState } from "./protocol.ts";
import { type Premises, Workshop } from "./workshop.ts";

/** A launched worker gives up on Redis after this long, since nobody could end it. */
const LAUNCHED_OUTAGE_MS = 120_000;

/** What a worker is and does. */
export interface Duty extends Premises {
  labels: string[];
  /** The cache's budget in bytes. */
  cacheSize: number;
  /** Serve only this run, and end with it. */
  only?: string;
  message(text: string): void;
}

/** Builds the jobs that runs put into its queue. */
export class QueueWorker {
  readonly #link: Link;
  readonly #duty: Duty;
  readonly #holdings = new Holdings();
  readonly #workshop: Workshop;
  readonly #stop = new AbortController();

  constructor(link: Link, duty: Duty) {
    this.#link = link;
    this.#duty = duty;
    this.#workshop = new Workshop(duty, new Courier(link, (hash) => this.#locate(hash)), (id, error) => {
      for (const run of this.#holdings.runs) link.send(run, { type: "late", id, error });
    });
  }

  /** Serves until the signal aborts, then hands its unfinished jobs back. */
  async serve(signal: AbortSignal | undefined): Promise<void> {
    const stop = AbortSignal.any([this.#stop.signal, ...(signal ? [signal] : [])]);
    const stopped = new Promise((done) => (stop.aborted ? done(undefined) : stop.addEventListener("abort", done)));
    const { only, message } = this.#duty;
    if (only) this.#holdings.update(only, { issued: 0, open: [] });
    const consumer = this.#consume();
    const trimmer = setInterval(() => void this.#trim(), TRIM_MS);
    void this.#trim();
    const onOutage = (ms: number): void => void (only && ms > LAUNCHED_OUTAGE_MS && this.#stop.abort());
    void this.#link.keepBeating(() => this.#beat(), { message, onOutage }, stop);
    await stopped;
    this.#stop.abort();
    clearInterval(trimmer);
    for (const held of this.#holdings.all()) held.stop.abort();
    await Promise.all([atMost(1000, consumer.close(true)), this.#workshop.close()]);
    await this.#link.close(() => this.#leave());
  }

  // A BullMQ job is done once its tickets are taken. Runs notice a dead worker by its state, so no lock has to last.
  #consume(): Worker<Ticket[]> {
    const options = {
      ...this.#link.queueOptions,
      skipLockRenewal: true,
      skipStalledCheck: true,
      runRetryDelay: 1000,
      removeOnComplete: { count: 0 },
      removeOnFail: { count: 0 },
    };
    return new this.#link.peers.Worker<Ticket[]>(this.#link.id, ({ data }) => this.#receive(data), options).on(
      "error",
      () => {},
    );
  }

  async #receive(tickets: Ticket[]): Promise<void> {
    if (!this.#holdings.knows(tickets[0].run)) await this.#readRuns([tickets[0].run]);
    for (const ticket of tickets) void this.#handle(ticket);
  }

  async #handle(ticket: Ticket): Promise<void> {
    const known = this.#holdings.find(ticket);
    if (known) return this.#answer(known);
    const held = this.#stop.signal.aborted ? undefined : this.#holdings.take(ticket);
    if (!held) return;
    const began = performance.now();
    held.result = await this.#workshop.build(ticket, held.stop.signal, (news) => {
      this.#link.send(ticket.run, { type: "news", ticket: ticket.id, news });
    });
    this.#answer(held);
    this.#duty.message(account(ticket.job.name, held.result, performance.now() - began));
  }

  #answer({ ticket, result, stop }: Held): void {
    if (result && !stop.signal.aborted) this.#link.send(ticket.run, { type: "result", ticket: ticket.id, result });
  }

  async #beat(): Promise<void> {
    const { id, keys, redis } = this.#link;
    const { slots, labels, only } = this.#duty;
    const runs = this.#holdings.unfinished(slots);
    const state: WorkerState = { id, host: hostname(), pid: process.pid, slots, labels, only, runs };
    await Promise.all([redis.set(keys.state(id), JSON.stringify(state), "PX", STATE_MS), redis.sadd(keys.workers, id)]);
    await this.#readRuns(this.#holdings.runs);
    if (only && !this.#holdings.knows(only)) this.#stop.abort();
  }

  async #readRuns(ids: string[]): Promise<void> {
    const states = await this.#link.states<RunState>(ids);
    ids.forEach((id, index) => this.#holdings.update(id, states[index]));
  }

  #locate(hash: string): string | undefined {
    const offered = this.#holdings.all().some(({ result }) => result?.ok && result.value?.hash === hash);
    return offered ? this.#duty.cache : undefined;
  }

  async #trim(): Promise<void> {
    const { cache, cacheSize } = this.#duty;
    const used = this.#holdings
      .all()
      .flatMap(({ ticket, result }) => [...ticket.job.values, ...(result?.ok && result.value ? [result.value] : [])]);
    await touch(
      cache,
      used.map(({ hash }) => hash),
    );
    await trimCache(cache, cacheSize).catch(() => {});
  }

  async #leave(): Promise<void> {
    for (const run of this.#holdings.runs) this.#link.send(run, { type: "left", worker: this.#link.id });
    await this.#link.erase(this.#link.id);
  }
}

function account(name: string, result: JobResult, ms: number): string {
  if (result.ok) return `Built ${name} in ${(ms / 1000).toFixed(2)} s.`;
  if (result.error.kind === "interrupted") return `Stopped ${name}.`;
  return `${result.error.kind === "mismatch" ? "Refused" : "Failed"} ${name}: ${result.error.message}`;
}
