import { createRequire } from "node:module";
import type { Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { backendError } from "../outcome.ts";

/** The classes of the optional packages that the queue is built on. */
export interface Packages {
  Queue: typeof Queue;
  Worker: typeof Worker;
  Redis: typeof Redis;
}

/** Loads BullMQ and ioredis from the user's project, or else from beside rmake. */
export function loadPackages(planFile: string): Packages {
  const { Queue, Worker } = load<Packages>("bullmq", planFile);
  return { Queue, Worker, Redis: load<{ default: typeof Redis }>("ioredis", planFile).default };
}

function load<T>(name: string, planFile: string): T {
  const require = [planFile, import.meta.filename]
    .map((file) => createRequire(file))
    .find((from) => resolves(from, name));
  if (require) return require(name) as T;
  throw backendError(`The Redis back end needs the package ${name}.`, "Install it with `npm install bullmq ioredis`.");
}

function resolves(require: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}
