import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";
import { addressOf } from "./address.ts";
import { openCache } from "./value-cache.ts";
import { Connection } from "./connection.ts";
import { newId } from "./protocol.ts";
import { QueueWorker } from "./worker.ts";

const GIGABYTE = 2 ** 30;

/** Options of {@link serveQueue}. */
export interface ServeOptions {
  /** The plan in this machine's copy of the project. */
  planFile: string;
  /** Default: the variable `RMAKE_REDIS`. */
  redis?: string;
  /** Default: the name in `package.json`. */
  queue?: string;
  /** Default: the cores. */
  jobs?: number;
  labels?: string[];
  /** The folder for cached values. Default `.rmake-worker` beside the plan. */
  cache?: string;
  /** In gigabytes. Default 10. */
  cacheSize?: number;
  /** For a launched worker: the id that its run expects. */
  id?: string;
  /** For a launched worker: the run that it serves, and ends with. */
  only?: string;
  /** For a launched worker: how many seconds a file may take to appear on the shared file system. */
  latency?: number;
  /** Ends the worker. Its unfinished jobs move to others. */
  signal?: AbortSignal;
  onMessage?(text: string): void;
}

/** Builds targets for any run of the project that uses the same Redis server, until the signal aborts. */
export async function serveQueue(options: ServeOptions): Promise<void> {
  const {
    jobs: slots = availableParallelism(),
    labels = [],
    cacheSize = 10,
    only,
    latency,
    onMessage: message = () => {},
  } = options;
  const planFile = resolve(options.planFile);
  const address = addressOf(planFile, options);
  const cache = await openCache(resolve(options.cache ?? join(dirname(planFile), ".rmake-worker")));
  const connection = new Connection(options.id ?? newId(), address, planFile, message);
  await connection.open();
  const offer = [slots === 1 ? "1 slot" : `${slots} slots`, ...labels.map((label) => `the label ${label}`)].join(", ");
  message(`Serving the queue "${address.queue}" at ${address.shown} with ${offer}.`);
  const settings = { planFile, cache, slots, labels, cacheSize: cacheSize * GIGABYTE, only, latency, message };
  await new QueueWorker(connection, settings).serve(options.signal);
}
