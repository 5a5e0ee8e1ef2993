// A run hands each job to one worker through that worker's BullMQ queue; answers and values come back by pub/sub.
// Any of these may be lost, and Redis may forget everything. So both sides restate all they know at every beat, and
// act on differences: a run sends a ticket again, and a worker stops the job of a ticket that was withdrawn.
import { randomBytes } from "node:crypto";
import type { Failure } from "../../protocol/events.ts";
import type { News } from "../processes/protocol.ts";
import type { Job, JobResult } from "../../protocol/backend.ts";

/** How often each side writes its state and reads the other's. */
export const BEAT_MS = 500;
/** How long a state outlives its writer. */
export const STATE_MS = 5000;

/** One handing of a job to a worker. A job that moves to another worker gets a new one. */
export interface Ticket {
  run: string;
  /** Counts up from 1 in each run. */
  id: number;
  job: Job;
  /** With `caching: "worker"`: the store's values, and a file that only a machine sharing the store can see. */
  store?: { valuesFolder: string; marker: string; latency: number };
}

/** A run's state. A ticket up to `issued` that is not open has been settled or withdrawn. */
export interface RunState {
  issued: number;
  open: number[];
}

/** The state of a run that is over. */
export const ENDED: RunState = { issued: Number.MAX_SAFE_INTEGER, open: [] };

/** A worker's state. */
export interface WorkerState {
  id: string;
  host: string;
  pid: number;
  slots: number;
  labels: string[];
  /** A launched worker serves this run alone. */
  only?: string;
  /** The unfinished tickets it holds, by run. */
  runs: Record<string, { tickets: number[]; cores: number }>;
}

/** What is published to a run or a worker. A `chunk` is followed by its bytes. */
export type Message =
  | { type: "result"; ticket: number; result: JobResult }
  | { type: "news"; ticket: number; news: News }
  | { type: "late"; id: string; error: Failure }
  | { type: "left"; worker: string }
  | { type: "want"; from: string; hash: string; offset: number }
  | { type: "chunk"; hash: string; offset: number; error?: string };

/** The names that a project uses in Redis. The number is the version of this protocol. */
export class Keys {
  readonly #prefix: string;

  constructor(queue: string) {
    this.#prefix = `rmake:1:${encodeURIComponent(queue)}`;
  }

  /** The set of workers' ids. */
  get workers(): string {
    return `${this.#prefix}:workers`;
  }

  /** BullMQ's prefix. Each worker's queue is named by its id. */
  get queues(): string {
    return `${this.#prefix}:queue`;
  }

  /** The state of a run or a worker. */
  state(id: string): string {
    return `${this.#prefix}:state:${id}`;
  }

  /** The channel of a run or a worker. */
  channel(id: string): string {
    return `${this.#prefix}:to:${id}`;
  }
}

/** A new id for a run or a worker. */
export function newId(): string {
  return randomBytes(8).toString("hex");
}

/** How many of a worker's slots a job takes. One that wants more than there are runs alone. */
export function slotsFor(job: Job, slots: number): number {
  return Math.min(job.cores, slots);
}
