// The worker threads of a run. Each takes its tasks from the engine; this only starts, watches and ends them.
import { native } from "../native/addon.ts";
import type { Run, Seat } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { LoadRequest } from "../trace/load.ts";
import { INTERRUPTED, Thread } from "../worker/thread.ts";
import type { Supervisor } from "./supervisor.ts";

interface PoolThread {
  thread: Thread;
  seat: Seat;
  number: number;
  isServing: boolean;
}

export class ThreadPool {
  readonly #run: Run;
  readonly #supervisor: Supervisor;
  readonly #request: LoadRequest;
  /** The thread whose load of the plan is the run's. */
  readonly #first: Thread;
  readonly #threads: Set<PoolThread> = new Set();
  #isFirstSeated: boolean = false;
  #canGrow: boolean = true;

  constructor(run: Run, supervisor: Supervisor, first: Thread, request: LoadRequest) {
    this.#run = run;
    this.#supervisor = supervisor;
    this.#first = first;
    this.#request = request;
  }

  /** Whether a thread may still report an error in work that its last command left behind. */
  get isServing(): boolean {
    return [...this.#threads].some(({ isServing }) => isServing);
  }

  resize(wanted: number): void {
    while (this.#threads.size < wanted && (this.#canGrow || this.#threads.size === 0)) {
      if (this.#isFirstSeated) this.#add();
      else this.#seatFirst();
    }
  }

  #seat(thread: Thread): PoolThread {
    const taken = new Set([...this.#threads].map(({ number }) => number));
    let number = 0;
    while (taken.has(number)) number++;
    const entry = { thread, seat: new native.Seat(number), number, isServing: false };
    this.#threads.add(entry);
    this.#run.addSeat(entry.seat);
    thread.onEnd = (cause) => this.#drop(entry, cause);
    thread.onMessage = (message) => {
      if (message.type === "output") this.#supervisor.emit(message);
      if (message.type !== "rested") return;
      entry.isServing = false;
      this.#supervisor.wake();
    };
    return entry;
  }

  #seatFirst(): void {
    this.#isFirstSeated = true;
    const entry = this.#seat(this.#first);
    if (this.#first.hasEnded) this.#drop(entry, INTERRUPTED);
    else this.#serve(entry);
  }

  #add(): void {
    const entry = this.#seat(new Thread());
    entry.thread.load(this.#request).then(
      () => this.#threads.has(entry) && this.#serve(entry),
      (error: unknown) => {
        if (!this.#threads.has(entry)) return;
        this.#drop(entry, INTERRUPTED);
        this.#canGrow = false;
        if (this.#threads.size === 0) this.#supervisor.fail(error);
        else
          this.#supervisor.emit({ type: "message", text: `No further worker will start. ${errorData(error).message}` });
      },
    );
  }

  #serve(entry: PoolThread): void {
    entry.isServing = true;
    entry.thread.tell({ type: "serve", seat: entry.seat.share(), run: this.#run.share() });
  }

  /** Stops the commands that have passed a limit, or all of them after an interrupt. */
  enforce(isInterrupt: boolean): void {
    for (const entry of this.#threads) {
      const cause = entry.thread.enforce(entry.seat, isInterrupt);
      if (cause?.kind === "stalled") this.#supervisor.emit({ type: "message", text: cause.message });
      if (cause) this.#drop(entry, cause);
    }
  }

  #drop(entry: PoolThread, cause: Failure): void {
    if (!this.#threads.delete(entry)) return;
    this.#run.dropSeat(entry.seat, entry.thread === this.#first, toCore(cause));
    entry.thread.end();
    this.#supervisor.wake();
  }

  close(): void {
    for (const entry of this.#threads) this.#drop(entry, INTERRUPTED);
  }
}
