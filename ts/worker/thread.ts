// A worker thread, as the thread that supervises it sees it.
import { interruption, RmakeError } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { Loaded, FromWorker, ToWorker } from "./messages.ts";
import { spawn, type Spawned } from "./spawn.ts";

export const INTERRUPTED: Failure = { kind: "interrupted", message: "It was interrupted." };

export class Thread {
  #spawned?: Spawned;
  #loading?: { resolve(loaded: Loaded): void; reject(error: Error): void };
  #cause?: Failure;
  /** The project's files that the plan's load read or looked for. */
  modules: string[] = [];
  loadSeconds: number = 0;
  hasEnded: boolean = false;
  /** Set by `end`. It resolves once the thread is gone, and its addons have closed their files. */
  exit?: Promise<unknown>;
  onMessage?: (message: FromWorker) => void;
  /** Called if the thread ends by itself, once the plan has loaded. */
  onEnd?: (cause: Failure) => void;

  /** Without `spawned`, a thread is started when it is first told something. */
  constructor(spawned?: Spawned) {
    if (spawned) this.#adopt(spawned);
  }

  #adopt(spawned: Spawned): Spawned {
    spawned.worker.on("message", (message: FromWorker) => this.#receive(message));
    spawned.worker.on("error", (error: NodeJS.ErrnoException) => (this.#cause = causeOf(error)));
    spawned.worker.on("exit", () => this.#ended());
    return (this.#spawned = spawned);
  }

  /** Rejects with `BROKEN_PLAN`. */
  load(request: LoadRequest): Promise<Loaded> {
    this.tell({ type: "load", request });
    return new Promise((resolve, reject) => (this.#loading = { resolve, reject }));
  }

  tell(message: ToWorker): void {
    (this.#spawned ?? this.#adopt(spawn())).worker.postMessage(message);
  }

  #receive(message: FromWorker): void {
    if (message.type === "exiting") this.#cause = message.failure;
    else if (message.type !== "loaded" && message.type !== "broken") this.onMessage?.(message);
    else {
      [this.modules, this.loadSeconds] = [message.modules, process.uptime() - this.#spawned!.at];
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

  /** How long its event loop has been busy in all. */
  get busySeconds(): number {
    return (this.#spawned?.worker.performance.eventLoopUtilization().active ?? 0) / 1000;
  }

  /** Does not wait, since a thread in a native call cannot be stopped until that returns. */
  end(): void {
    this.hasEnded = true;
    this.onMessage = undefined;
    this.#loading?.reject(interruption());
    this.#spawned?.worker.unref();
    this.exit ??= this.#spawned?.worker.terminate();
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
