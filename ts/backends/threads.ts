// The worker threads of a run. Each takes its tasks from the engine; this only starts, watches and ends them.
import { native } from "../native/addon.ts";
import type { OpenAttempt, Run, WorkerMonitor } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import type { LoadRequest } from "../trace/load.ts";
import { INTERRUPTED, Thread } from "../worker/thread.ts";
import { Enforcer, type Verdict } from "../worker/enforcer.ts";
import type { Stopping, Supervisor } from "./supervisor.ts";

interface Worker {
  thread: Thread;
  monitor: WorkerMonitor;
  enforcer: Enforcer;
  number: number;
  isServing: boolean;
}

export class ThreadPool {
  readonly #run: Run;
  readonly #supervisor: Supervisor;
  readonly #request: LoadRequest;
  /** The thread whose load of the plan is the run's. */
  readonly #first: Thread;
  readonly #workers: Set<Worker> = new Set();
  #hasUsedFirst: boolean = false;
  #canGrow: boolean = true;

  constructor(run: Run, supervisor: Supervisor, first: Thread, request: LoadRequest) {
    this.#run = run;
    this.#supervisor = supervisor;
    this.#first = first;
    this.#request = request;
  }

  /** Whether a thread may still report an error in work that its last command left behind. */
  get isServing(): boolean {
    return [...this.#workers].some(({ isServing }) => isServing);
  }

  /** Starts threads until there are as many as `wanted`. */
  grow(wanted: number): void {
    while (this.#workers.size < wanted && (this.#canGrow || this.#workers.size === 0)) {
      if (this.#hasUsedFirst) this.#startAnother();
      else this.#startFirst();
    }
  }

  #add(thread: Thread): Worker {
    const taken = new Set([...this.#workers].map(({ number }) => number));
    let number = 0;
    while (taken.has(number)) number++;
    const monitor = new native.WorkerMonitor(number);
    const worker = { thread, monitor, enforcer: new Enforcer(thread, monitor), number, isServing: false };
    this.#workers.add(worker);
    this.#run.addWorker(worker.monitor);
    thread.onEnd = (cause) => this.#drop(worker, { cause });
    thread.onMessage = (message) => {
      if (message.type === "aborted") worker.enforcer.heard(message.id);
      if (message.type === "output") this.#supervisor.emit(message);
      if (message.type !== "done") return;
      worker.isServing = false;
      this.#supervisor.wake();
    };
    return worker;
  }

  #startFirst(): void {
    this.#hasUsedFirst = true;
    const worker = this.#add(this.#first);
    if (this.#first.hasEnded) this.#drop(worker);
    else this.#serve(worker);
  }

  #startAnother(): void {
    const worker = this.#add(new Thread());
    worker.thread.load(this.#request).then(
      () => this.#workers.has(worker) && this.#serve(worker),
      (error: unknown) => {
        if (!this.#workers.has(worker)) return;
        this.#drop(worker);
        this.#canGrow = false;
        if (this.#workers.size === 0) return this.#supervisor.fail(error);
        this.#supervisor.emit({ type: "message", text: `No further worker will start. ${errorData(error).message}` });
      },
    );
  }

  #serve(worker: Worker): void {
    worker.isServing = true;
    worker.thread.tell({ type: "serve", monitor: worker.monitor.share(), run: this.#run.share() });
  }

  /** Stops the commands that have passed a limit, and those that an interrupt ends. */
  enforce(stopping?: Stopping): void {
    const isInterrupted = stopping && (({ isPooled }: OpenAttempt) => stopping === "all" || !isPooled);
    for (const worker of this.#workers) {
      const verdict = worker.enforcer.check(isInterrupted);
      if (verdict?.cause.kind === "stalled") this.#supervisor.emit({ type: "message", text: verdict.cause.message });
      if (verdict) this.#drop(worker, verdict);
    }
  }

  #drop(worker: Worker, { cause, culprits }: Verdict = { cause: INTERRUPTED }): void {
    if (!this.#workers.delete(worker)) return;
    this.#run.dropWorker(worker.monitor, worker.thread === this.#first, toCore(cause), culprits);
    worker.thread.end();
    this.#supervisor.wake();
  }

  /** Ends the threads. It resolves once they are gone, which one that is stuck in a native call may never be. */
  close(): Promise<unknown> {
    const threads = [this.#first, ...[...this.#workers].map(({ thread }) => thread)];
    for (const worker of this.#workers) this.#drop(worker);
    return Promise.all(threads.map(({ exit }) => exit));
  }
}
