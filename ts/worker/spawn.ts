import type { Worker } from "node:worker_threads";
import { distFile } from "../native/dist.ts";

/** A thread that is booting, and waits to be told which plan to load. */
export interface Spawned {
  worker: Worker;
  /** By `process.uptime()`. */
  at: number;
}

export function spawn(): Spawned {
  // The module takes milliseconds to load, and a run with nothing to do needs no thread.
  const threads = process.getBuiltinModule("node:worker_threads");
  const worker = new threads.Worker(distFile("thread.cjs"), { stdout: true, stderr: true });
  return { worker, at: process.uptime() };
}
