// Each run has a BullMQ queue for each label, from which workers take jobs under BullMQ's locks. Progress, results and
// values travel by pub/sub. Both sides also publish their state at every heartbeat, because a lock does not survive a
// restart or an outage of Redis, and a command that has run for hours must.
import { randomBytes } from "node:crypto";
import type { Job, JobResult, ValueFile } from "../../protocol/backend.ts";
import type { Failure } from "../../protocol/events.ts";
import type { News } from "../processes/protocol.ts";

export const HEARTBEAT_MS = 500;
/** How long a state or a lock outlives its last renewal. */
export const EXPIRY_MS = 5000;

/** The store of a run with `caching: "worker"`. Only a machine that shares it can see the file `marker`. */
export interface SharedStore {
  valuesFolder: string;
  marker: string;
  /** How long a file may take to appear, in milliseconds. */
  latency: number;
}

/** The data of a BullMQ job. A job that is lost or refused is added again, with a new number. */
export interface QueuedJob {
  run: string;
  /** Counts up from 1 in each run. */
  number: number;
  job: Job;
  /** Stands for a payload that is too large for the queue. The worker fetches it like a value. */
  payloadFile?: ValueFile;
  /** The workers whose code for the target differs. */
  refusedBy: string[];
  store?: SharedStore;
}

/** A run's state. The run has finished with each job up to the number `added` that is not open. */
export interface RunState {
  added: number;
  open: number[];
}

/** The state of a run that is over. */
export const ENDED: RunState = { added: Number.MAX_SAFE_INTEGER, open: [] };

export interface WorkerIdentity {
  id: string;
  host: string;
  pid: number;
}

export interface WorkerState extends WorkerIdentity {
  labels: string[];
  /** A launched worker serves this run alone. */
  only?: string;
  /** By run, the numbers of the jobs that it runs or keeps a result of. */
  jobs: Record<string, number[]>;
  /** What Redis answers while it refuses the worker's commands. */
  error?: string;
}

/** What is published to a run or a worker. It may be lost. A `chunk` is followed by its bytes. */
export type Message =
  | { type: "started"; number: number; worker: WorkerIdentity }
  | { type: "progress"; number: number; news: News }
  | { type: "result"; number: number; worker: WorkerIdentity; result: JobResult }
  | { type: "late"; id: string; error: Failure }
  | { type: "left"; worker: string }
  | { type: "wake" }
  | { type: "want"; from: string; hash: string; offset: number }
  | { type: "chunk"; hash: string; offset: number; error?: string };

/** A new id for a run or a worker. */
export function newId(): string {
  return randomBytes(8).toString("hex");
}

/** The name of a run's queue for the jobs that ask for `label`. */
export function queueName(run: string, label?: string): string {
  return label === undefined ? run : `${run}.${encodeURIComponent(label)}`;
}

export function runOfQueue(name: string): string {
  return name.split(".")[0];
}

/** How a worker is named to the user. */
export function nameOf({ host, pid }: WorkerIdentity): string {
  return `${host} (pid ${pid})`;
}
