// Runs a worker's attempts, and turns each way in which a command can go wrong into the failure of its own attempt.
import { native } from "../native/addon.ts";
import type { WorkerSession } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { observeAttempt } from "../observe/index.ts";
import { actingAttempt, closeAttempt, openAttempt, openAttempts } from "../plan/attempt.ts";
import type { Failure } from "../protocol/events.ts";
import { failureOf } from "../trace/failure.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { tablesLeftGarbage } from "../values/tables/lazy.ts";
import { Attempt, type WorkerContext } from "./attempt.ts";
import { planInputs } from "./inputs.ts";
import { MemoInputs } from "./memos/index.ts";
import { runTask } from "./run-task.ts";
import { UnsettledWatch } from "./unsettled.ts";

const UNSETTLED: Failure = {
  kind: "unsettled",
  message: "Its promise can never settle: nothing is left that could resolve or reject it.",
};

export class Executor {
  readonly session: WorkerSession;
  readonly #worker: WorkerContext;
  readonly #open: ReadonlySet<Attempt> = openAttempts() as ReadonlySet<Attempt>;
  readonly #unsettled: UnsettledWatch<Attempt> = new UnsettledWatch((attempt) => this.#fail(attempt, UNSETTLED));

  constructor(session: WorkerSession, plan: LoadedPlan) {
    this.session = session;
    const places = plan.memos?.places();
    const memos = places && new MemoInputs(plan.root, places, plan.memos!.refOf);
    this.#worker = { session, plan, inputs: planInputs(plan), memos };
  }

  /** Runs the task that the session has just taken. The promise, if there is one, resolves when its attempt is over. */
  start(onLate?: Attempt["onLate"]): Promise<void> | undefined {
    const attempt = new Attempt(this.#worker);
    attempt.onLate = onLate;
    try {
      attempt.memos = this.#worker.memos?.begin(attempt.declaration, attempt);
      observeAttempt(attempt);
      attempt.useTopLevel();
      const pending = openAttempt(attempt, runTask);
      if (pending) return this.#await(attempt, pending);
      this.#end(attempt);
    } catch (error) {
      this.#threw(attempt, error);
    }
    return undefined;
  }

  #await(attempt: Attempt, pending: Promise<void>): Promise<void> {
    if (attempt.memos) this.#worker.memos!.paused(attempt.memos);
    this.#unsettled.watch(attempt, pending);
    pending.then(
      () => this.#end(attempt),
      (error: unknown) => this.#threw(attempt, error),
    );
    return new Promise((resolve) => (attempt.onEnd = resolve));
  }

  #threw(attempt: Attempt, error: unknown): void {
    if (!attempt.isOver) this.#fail(attempt, failureOf(error, this.#worker.plan.loader));
  }

  #fail(attempt: Attempt, failure: Failure): void {
    if (attempt.isOver) return;
    attempt.hasFailed = true;
    attempt.reportFiles();
    this.session.failed(attempt.id, toCore(failure));
    this.#end(attempt);
  }

  #end(attempt: Attempt): void {
    if (attempt.isOver) return;
    if (attempt.memos) this.#worker.memos!.end(attempt.memos);
    this.#unsettled.forget(attempt);
    closeAttempt(attempt);
    attempt.end();
    if (tablesLeftGarbage()) queueMicrotask(native.collectGarbage);
  }

  /** Blames an error that nothing caught on the attempt whose work threw it. False if there is none. */
  blame(error: unknown): boolean {
    const attempt = actingAttempt() as Attempt | undefined;
    if (!attempt) return false;
    if (!attempt.isOver) this.#threw(attempt, error);
    else if (!attempt.hasFailed) {
      const failure = failureOf(error, this.#worker.plan.loader);
      const late = { ...failure, message: `After its command returned: ${failure.message}` };
      if (attempt.onLate) attempt.onLate(late);
      else this.session.revoke(attempt.id, toCore(late));
    }
    return true;
  }

  /** Called when the event loop has run dry. True if a command waits for its abort signal, and so may go on. */
  stalled(): boolean {
    const open = [...this.#open];
    if (open.some((attempt) => attempt.awaitsAbort)) return true;
    for (const attempt of open) setImmediate(() => this.#fail(attempt, UNSETTLED));
    return false;
  }

  /** Aborts the signal of an attempt, unless that has ended meanwhile. */
  abort(id: number, isInterrupt: boolean): void {
    const reason = isInterrupt
      ? new DOMException("The run was interrupted.", "AbortError")
      : new DOMException("The command timed out.", "TimeoutError");
    // The signal's listeners are the attempt's own code.
    for (const attempt of this.#open) if (attempt.id === id) openAttempt(attempt, () => attempt.abort(reason));
  }
}
