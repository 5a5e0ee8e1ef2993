// Runs a worker's attempts, and turns each way in which a command can go wrong into the failure of its own attempt.
import { createHook } from "node:async_hooks";
import { native } from "../native/addon.ts";
import type { WorkerSession } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { observeAttempt } from "../observe/index.ts";
import { actingAttempt, closeAttempt, currentAttempt, openAttempt, openAttempts } from "../plan/attempt.ts";
import type { Failure } from "../protocol/events.ts";
import { failureOf } from "../trace/failure.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { tablesLeftGarbage } from "../values/tables/lazy.ts";
import { Attempt, type WorkerContext } from "./attempt.ts";
import { planInputs } from "./inputs.ts";
import { MemoInputs } from "./memos/index.ts";
import { retryAfter } from "./retry-after.ts";
import { runTask } from "./run-task.ts";
import { Action, Sharing } from "./scratch.ts";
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
  /** The attempt whose code ran last. It is followed only once one with a time limit has shared the thread. */
  #entered?: { id: number };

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
    if (attempt.sharing === Sharing.Limited && !this.#entered) this.#followTurns();
    if (this.#entered) this.#entered.id = attempt.id;
    try {
      attempt.memos = this.#worker.memos?.begin(attempt.declaration, attempt);
      observeAttempt(attempt);
      attempt.useTopLevel();
      const pending = openAttempt(attempt, runTask);
      if (pending) return this.#await(attempt, pending);
      this.#end(attempt);
    } catch (error) {
      this.threw(attempt, error);
    }
    return undefined;
  }

  /** Tells the engine whose code runs, so that it can charge CPU time, and blame a busy loop, on the right attempt. */
  #followTurns(): void {
    const entered = (this.#entered = { id: 0 });
    const before = (): void => {
      const id = currentAttempt()?.id;
      if (id !== undefined && id !== entered.id) this.session.enter((entered.id = id));
    };
    createHook({ before }).enable();
  }

  get openCount(): number {
    return this.#open.size;
  }

  #await(attempt: Attempt, pending: Promise<void>): Promise<void> | undefined {
    // It may have called `process.exit` before it first awaited.
    if (attempt.isOver) return void pending.catch(() => {});
    if (attempt.memos) this.#worker.memos!.paused(attempt.memos);
    this.#unsettled.watch(attempt, pending);
    pending.then(
      () => this.#end(attempt),
      (error: unknown) => this.threw(attempt, error),
    );
    return new Promise((resolve) => (attempt.onEnd = resolve));
  }

  /** Fails an attempt with what it threw, unless it is over. */
  threw(attempt: Attempt, error: unknown, kind?: string): void {
    if (attempt.isOver) return;
    const { loader } = this.#worker.plan;
    const failure = failureOf(error, loader, kind);
    let isFinal = true;
    try {
      const isAsked = attempt.action <= Action.Join && failure.kind === "error";
      const verdict: unknown =
        isAsked && attempt.declaration.options?.retryIf ? attempt.declaration.options.retryIf(error) : true;
      if (verdict instanceof Promise) throw new TypeError("it cannot be async");
      isFinal = !verdict;
    } catch (second) {
      failure.message += `\nIts retryIf threw: ${failureOf(second, loader).message}`;
    }
    this.#fail(attempt, failure, isFinal, retryAfter(error));
  }

  #fail(attempt: Attempt, failure: Failure, isFinal: boolean = false, seconds?: number): void {
    if (attempt.isOver) return;
    attempt.hasFailed = true;
    attempt.reportFiles();
    this.session.failed(attempt.id, toCore(failure), isFinal, seconds);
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
    if (!attempt.isOver) this.threw(attempt, error);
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
