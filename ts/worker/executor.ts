// Runs one task at a time, and turns each way in which a command can go wrong into that command's failure.
import { closeAttempt, currentAttempt, isUntracked, openAttempt } from "../plan/attempt.ts";
import type { Desk } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import type { Failure } from "../protocol/events.ts";
import { failureOf } from "../trace/failure.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { generator } from "./random.ts";
import { act } from "./run-task.ts";
import { Attempt, type WorkerContext } from "./attempt.ts";
import { Inputs } from "./inputs.ts";
import { MemoInputs } from "./memo-inputs.ts";
import { UnsettledWatch } from "./unsettled.ts";

const UNSETTLED: Failure = {
  kind: "unsettled",
  message: "Its promise can never settle: nothing is left that could resolve or reject it.",
};

export class Executor {
  readonly #worker: WorkerContext;
  readonly #unsettled: UnsettledWatch = new UnsettledWatch(() => this.#current && this.#fail(this.#current, UNSETTLED));
  #current?: Attempt;
  #draw?: () => number;
  /** Ends the wait for an async command. */
  #giveUp?: () => void;

  constructor(desk: Desk, plan: LoadedPlan) {
    this.#worker = { desk, plan, inputs: new Inputs(desk, plan), memoInputs: plan.memos && new MemoInputs(plan) };
  }

  get desk(): Desk {
    return this.#worker.desk;
  }

  /** Runs the task that the desk has just taken. `onLate` hears, in the run's place, of errors in work it leaves behind. */
  perform(onLate?: (failure: Failure) => void): Promise<void> | undefined {
    const attempt = new Attempt(this.#worker);
    attempt.onLate = onLate;
    this.#current = attempt;
    try {
      this.#worker.memoInputs?.begin(attempt);
      const pending = openAttempt(attempt, act);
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
      this.#unsettled.watch(pending);
      pending.then(
        () => this.#end(attempt),
        (error: unknown) => this.#fail(attempt, this.#failure(error)),
      );
    });
  }

  #failure(error: unknown): Failure {
    return failureOf(error, this.#worker.plan.loader);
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
    this.#worker.memoInputs?.end();
    this.#giveUp?.();
    this.#unsettled.forget();
    closeAttempt(attempt);
    this.#current = this.#draw = this.#giveUp = undefined;
  }

  /** Whether the calling code is work that an earlier command left behind. */
  get isLeftBehind(): boolean {
    return currentAttempt()?.isOver === true;
  }

  /** The next number of the running command's own sequence. */
  random(): number | undefined {
    // Other code can run only once the command has awaited something.
    if (this.#giveUp && this.isLeftBehind) return undefined;
    return (this.#draw ??= this.#current && generator(this.#current.seed))?.();
  }

  readEnv(name: string): void {
    if (!this.#current || isUntracked()) return;
    this.desk.observeEnv(name, process.env[name]);
    this.#worker.memoInputs?.noteEnv(name);
  }

  /** Blames an error that nothing caught on a command. False if there is none to blame. */
  blame(error: unknown): boolean {
    const attempt = (currentAttempt() as Attempt | undefined) ?? this.#current;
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
