// Runs one task at a time, and turns each way in which a command can go wrong into that command's failure.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Desk } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import type { Failure } from "../protocol/events.ts";
import { failureOf } from "./failure.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { generator } from "./random.ts";
import { act } from "./actions.ts";
import { Attempt, type Bench } from "./attempt.ts";
import { Inputs } from "./inputs.ts";
import { Remembered } from "./remembered.ts";
import { Orphans } from "./orphans.ts";

const UNSETTLED: Failure = {
  kind: "unsettled",
  message: "Its promise can never settle: nothing is left that could resolve or reject it.",
};

export class Performer {
  readonly #bench: Bench;
  /** Tells whose timer or promise an uncaught error comes from. */
  readonly #owners: AsyncLocalStorage<Attempt> = new AsyncLocalStorage();
  readonly #orphans: Orphans = new Orphans(() => this.#current && this.#fail(this.#current, UNSETTLED));
  #current?: Attempt;
  #draw?: () => number;
  /** Ends the wait for an async command. */
  #giveUp?: () => void;

  constructor(desk: Desk, plan: LoadedPlan) {
    this.#bench = { desk, plan, inputs: new Inputs(desk, plan), remembered: plan.memos && new Remembered(plan) };
  }

  get desk(): Desk {
    return this.#bench.desk;
  }

  /** Runs the task that the desk has just taken. `onLate` hears, in the run's place, of errors in work it leaves behind. */
  perform(onLate?: (failure: Failure) => void): Promise<void> | undefined {
    const attempt = new Attempt(this.#bench);
    attempt.onLate = onLate;
    this.#bench.plan.registry.reader = this.#current = attempt;
    try {
      this.#bench.remembered?.begin(attempt);
      const pending = this.#owners.run(attempt, act, attempt);
      if (pending) return this.#await(attempt, pending);
      this.#end(attempt);
    } catch (error) {
      this.#fail(attempt, this.#failure(error));
    }
    return undefined;
  }

  #await(attempt: Attempt, pending: Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      this.#giveUp = resolve;
      this.#orphans.watch(pending);
      pending.then(
        () => this.#end(attempt),
        (error: unknown) => this.#fail(attempt, this.#failure(error)),
      );
    });
  }

  #failure(error: unknown): Failure {
    return failureOf(error, this.#bench.plan.loader);
  }

  #fail(attempt: Attempt, failure: Failure): void {
    if (attempt.isOver) return;
    attempt.hasFailed = true;
    this.desk.failed(toCore(failure));
    this.#end(attempt);
  }

  #end(attempt: Attempt): void {
    if (attempt.isOver) return;
    attempt.end();
    this.#bench.remembered?.end();
    this.#giveUp?.();
    this.#orphans.forget();
    this.#bench.plan.registry.reader = this.#current = this.#draw = this.#giveUp = undefined;
  }

  /** Whether the calling code is work that an earlier command left behind. */
  get isLeftBehind(): boolean {
    return this.#owners.getStore()?.isOver === true;
  }

  /** The next number of the running command's own sequence. */
  random(): number | undefined {
    // Other code can run only once the command has awaited something.
    if (this.#giveUp && this.isLeftBehind) return undefined;
    return (this.#draw ??= this.#current && generator(this.#current.seed))?.();
  }

  readEnv(name: string): void {
    if (!this.#current || this.#bench.plan.registry.untrackedDepth > 0) return;
    this.desk.observeEnv(name, process.env[name]);
    this.#bench.remembered?.noteEnv(name);
  }

  /** Blames an error that nothing caught on a command. False if there is none to blame. */
  blame(error: unknown): boolean {
    const attempt = this.#owners.getStore() ?? this.#current;
    if (!attempt) return false;
    const failure = this.#failure(error);
    const late = { ...failure, message: `After its command returned: ${failure.message}` };
    if (!attempt.isOver) this.#fail(attempt, failure);
    else if (attempt.hasFailed) return true;
    else if (attempt.onLate) attempt.onLate(late);
    else this.desk.revoke(attempt.step, toCore(late));
    return true;
  }

  /** Called when the event loop has run dry. True if the command waits for its abort signal, and so may go on. */
  stalled(): boolean {
    const attempt = this.#current;
    if (attempt?.awaitsAbort) return true;
    if (attempt) setImmediate(() => this.#fail(attempt, UNSETTLED));
    return false;
  }

  /** A time limit is checked here, since the command it was meant for may have ended meanwhile. */
  abort(isInterrupt: boolean): void {
    if (isInterrupt) this.#current?.abort(new DOMException("The run was interrupted.", "AbortError"));
    else if (this.desk.isOverdue()) this.#current?.abort(new DOMException("The command timed out.", "TimeoutError"));
  }
}
