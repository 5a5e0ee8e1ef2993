import { Worker } from "node:worker_threads";
import { distFile } from "../native/dist.ts";

/** A thread that is booting, and waits to be told which plan to load. */
export interface Spawned {
  worker: Worker;
  /** By `process.uptime()`. */
  at: number;
}

export function spawn(): Spawned {
  const worker = new Worker(distFile("thread.cjs"), { stdout: true, stderr: true });
  return { worker, at: process.uptime() };
}
