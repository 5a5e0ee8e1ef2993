// The main thread's part in a run: it passes on events, starts workers, and enforces limits.
import { Dispatcher } from "../backends/dispatcher.ts";
import type { NewEvent, Stopping, Supervisor } from "../backends/supervisor.ts";
import { atMost } from "../backends/waiting.ts";
import { ThreadPool } from "../backends/threads.ts";
import type { BackendFactory } from "../protocol/backend.ts";
import type { Run } from "../native/binding.d.ts";
import { fromCore } from "../native/json.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { Thread } from "../worker/thread.ts";
import type { Progress, RunEvent } from "../protocol/events.ts";
import type { ResolvedOptions } from "./resolve-options.ts";

/** The pause between two polls of the engine grows to this, so that a short run ends promptly. */
const LONGEST_PAUSE_MS = 10;
/** How long workers may take to close their databases. */
const CLOSING_MS = 30_000;
const PROGRESS_MS = 50;
/** How long a worker may take to finish its turn of the event loop once the run is over. */
const LAST_TURN_MS = 1000;
/** After an interrupt, the calls that pools have in flight may finish for this long. They may have been paid for. */
const POOL_GRACE_MS = 10_000;

export interface RunSetup {
  run: Run;
  first: Thread;
  request: LoadRequest;
  resolved: ResolvedOptions;
  factory?: BackendFactory;
  isMaking: boolean;
  emit(event: RunEvent): void;
}

export class RunLoop implements Supervisor {
  readonly #given: RunSetup;
  readonly #threads: ThreadPool;
  readonly #dispatcher: Dispatcher;
  #wake?: () => void;
  #failure?: { error: unknown };
  #progressAt: number = 0;
  #interruptedAt?: number;

  constructor(given: RunSetup) {
    const { run, first, request, resolved, factory } = given;
    this.#given = given;
    this.#threads = new ThreadPool(run, this, first, request);
    this.#dispatcher = new Dispatcher(run, this, request, resolved.config, factory);
  }

  emit(event: NewEvent): void {
    try {
      this.#given.emit({ ...event, time: Date.now() });
    } catch (error) {
      this.fail(error);
    }
  }

  wake(): void {
    this.#wake?.();
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
    this.wake();
  }

  /** Resolves when the run is over, whether or not its targets were built. */
  async run(): Promise<void> {
    const { run, isMaking } = this.#given;
    try {
      if (isMaking) await this.#dispatcher.discardLeftovers(false);
      await this.#watch();
      this.#showTransfer();
    } catch (error) {
      run.interrupt(false);
      this.fail(error);
    }
    const exits = this.#threads.close();
    if (isMaking && run.hasOpenFiles()) await atMost(CLOSING_MS, exits);
    if (isMaking) await this.#dispatcher.close().catch((error: unknown) => this.fail(error));
    this.#poll();
    if (this.#failure) throw this.#failure.error;
  }

  async #watch(): Promise<void> {
    const { run } = this.#given;
    let overAt = Infinity;
    for (let pause = 1; ; pause = Math.min(pause + 0.25, LONGEST_PAUSE_MS)) {
      const stopping = this.#stopping();
      if (stopping) {
        run.interrupt(stopping === "unpooled");
        this.#dispatcher.cancel(stopping);
      }
      this.#dispatcher.dispatch();
      const { isOver, workersWanted } = this.#poll();
      if (isOver) overAt = Math.min(overAt, performance.now());
      if (isOver && (!this.#threads.isServing || performance.now() - overAt > LAST_TURN_MS)) return;
      this.#threads.grow(workersWanted);
      this.#threads.enforce(stopping);
      this.#showProgress();
      await this.#pause(pause);
    }
  }

  #stopping(): Stopping | undefined {
    if (this.#failure) return "all";
    if (!this.#given.resolved.signal?.aborted) return undefined;
    return performance.now() - (this.#interruptedAt ??= performance.now()) < POOL_GRACE_MS ? "unpooled" : "all";
  }

  #poll(): { isOver: boolean; workersWanted: number } {
    const update = this.#given.run.poll();
    for (const event of JSON.parse(update.events) as RunEvent[]) {
      if (event.type === "failed" || event.type === "retry") event.error = fromCore(JSON.stringify(event.error));
      this.#given.emit(event);
    }
    return update;
  }

  #showProgress(): void {
    const { run, resolved } = this.#given;
    if (performance.now() - this.#progressAt < PROGRESS_MS) return;
    this.#progressAt = performance.now();
    this.#showTransfer();
    const progress = resolved.onProgress && run.progress();
    if (progress) resolved.onProgress?.(fromCore<Progress>(progress));
  }

  #showTransfer(): void {
    this.#given.resolved.onTransfer?.(fromCore(this.#given.run.transferred()));
  }

  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => {
        clearTimeout(timer);
        // Results that arrive together are written together.
        setImmediate(resolve);
        this.#wake = undefined;
      };
    });
  }
}
