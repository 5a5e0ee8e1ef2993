// A worker thread, as the thread that supervises it sees it.
import type { Worker } from "node:worker_threads";
import type { WorkerMonitor } from "../native/binding.d.ts";
import { fromCore } from "../native/json.ts";
import { interruption, RmakeError } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { Loaded, FromWorker, ToWorker } from "./messages.ts";
import { spawn, type Spawned } from "./spawn.ts";

/** How long a command that has its abort signal may take to stop by itself. */
const GRACE_MS = 1000;

export const INTERRUPTED: Failure = { kind: "interrupted", message: "It was interrupted." };

/** Why a thread must be ended. With a `culprit`, only that attempt fails. */
export interface Verdict {
  cause: Failure;
  culprit?: number;
}

export class Thread {
  readonly #worker: Worker;
  readonly #startedAt: number;
  #loading?: { resolve(loaded: Loaded): void; reject(error: Error): void };
  #cause?: Failure;
  /** When each open attempt that must stop was told so. */
  #abortedAt: Map<number, number> = new Map();
  /** The project's files that the plan's load read or looked for. */
  modules: string[] = [];
  loadSeconds: number = 0;
  hasEnded: boolean = false;
  onMessage?: (message: FromWorker) => void;
  /** Called if the thread ends by itself, once the plan has loaded. */
  onEnd?: (cause: Failure) => void;

  constructor({ worker, at }: Spawned = spawn()) {
    this.#worker = worker;
    this.#startedAt = at;
    this.#worker.on("message", (message: FromWorker) => this.#receive(message));
    this.#worker.on("error", (error: NodeJS.ErrnoException) => (this.#cause = causeOf(error)));
    this.#worker.on("exit", () => this.#ended());
  }

  /** Rejects with `BROKEN_PLAN`. */
  load(request: LoadRequest): Promise<Loaded> {
    this.tell({ type: "load", request });
    return new Promise((resolve, reject) => (this.#loading = { resolve, reject }));
  }

  tell(message: ToWorker): void {
    this.#worker.postMessage(message);
  }

  #receive(message: FromWorker): void {
    if (message.type === "exiting") this.#cause = message.failure;
    else if (message.type !== "loaded" && message.type !== "broken") this.onMessage?.(message);
    else {
      [this.modules, this.loadSeconds] = [message.modules, process.uptime() - this.#startedAt];
      if (message.type === "loaded") this.#loading?.resolve(message.loaded);
      else this.#loading?.reject(new RmakeError(message.error));
      this.#loading = undefined;
    }
  }

  #ended(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    const cause = this.#cause ?? { kind: "crash", message: "Its thread ended." };
    if (!this.#loading) return this.onEnd?.(cause);
    const places = cause.place ? [cause.place] : [];
    this.#loading.reject(
      new RmakeError({ code: "BROKEN_PLAN", message: `The plan failed to load. ${cause.message}`, places }),
    );
  }

  /** Aborts the attempts that must stop. Once the thread has to be ended for one, this says why. */
  enforce(monitor: WorkerMonitor, isInterrupt: boolean): Verdict | undefined {
    if (process.platform !== "linux") monitor.setBusy(this.#worker.performance.eventLoopUtilization().active / 1000);
    const attempts = monitor.attempts();
    if (attempts.length === 0) {
      const stalled = monitor.stalled();
      return stalled ? { cause: fromCore(stalled) } : isInterrupt ? { cause: INTERRUPTED } : undefined;
    }
    const [earlier, now] = [this.#abortedAt, performance.now()];
    const stopping = attempts.filter(({ overdue }) => overdue || isInterrupt);
    this.#abortedAt = new Map(stopping.map(({ id }) => [id, earlier.get(id) ?? now]));
    for (const { id } of stopping) if (!earlier.has(id)) this.tell({ type: "abort", id, isInterrupt });
    const stuck = stopping.find(({ id, listens }) => !listens || now - this.#abortedAt.get(id)! >= GRACE_MS);
    return stuck && (stuck.overdue ? { cause: fromCore(stuck.overdue), culprit: stuck.id } : { cause: INTERRUPTED });
  }

  /** Does not wait, since a thread in a native call cannot be stopped until that returns. */
  end(): void {
    this.hasEnded = true;
    this.onMessage = undefined;
    this.#loading?.reject(interruption());
    this.#worker.unref();
    void this.#worker.terminate();
  }
}

function causeOf(error: NodeJS.ErrnoException): Failure {
  if (error.code !== "ERR_WORKER_OUT_OF_MEMORY")
    return { kind: "crash", message: `Its thread crashed: ${error.message}` };
  return {
    kind: "memory",
    message: "It ran out of memory.\nRaise the limit with NODE_OPTIONS=--max-old-space-size=MEGABYTES.",
  };
}
