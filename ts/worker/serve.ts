// A worker's two ways of getting tasks: from a run in this process, or one at a time as jobs.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { JobResult, ValueFile } from "../protocol/backend.ts";
import { fromCore } from "../native/json.ts";
import type { Failure } from "../protocol/events.ts";
import type { FromWorker, JobRequest } from "./messages.ts";
import type { Executor } from "./executor.ts";
import { Action, header, scratch, Sharing } from "./scratch.ts";

/** An idle worker waits inside the engine, where it cannot be terminated, for this long at a time. */
const WAIT_MS = 25;
/** A worker with open attempts cannot wait there, and asks again after this long or when one ends. */
const POLL_MS = 5;
/** Quick commands follow each other for this long before the event loop gets a turn. */
const TURN_MS = 2;
/** Where no one would hear of it later, a job waits this long for the timers and requests it left behind to fail. */
const LINGER_MS = 1000;
/** The pause between two checks of an input that is late. */
const RECHECK_MS = 250;

/** Takes tasks until the run is over. `beforeCommand` may block, for a debugger. */
export async function serveRun(executor: Executor, beforeCommand?: () => void): Promise<void> {
  let [hasYielded, yieldedAt] = [true, performance.now()];
  let wake = (): void => {};
  const onEnd = (): void => wake();
  for (;;) {
    const taken = executor.session.take(scratch, hasYielded && executor.openCount === 0 ? WAIT_MS : 0);
    if (taken > 0) {
      const isShared = header[5] !== Sharing.Alone;
      if (header[1] <= Action.Join) beforeCommand?.();
      const pending = executor.start();
      if (isShared) void pending?.then(onEnd);
      else if (pending) await pending;
      hasYielded = false;
      if (performance.now() - yieldedAt < TURN_MS) continue;
    } else if (taken === 0 && executor.openCount > 0) {
      // The timer must not keep the event loop alive, or a promise that cannot settle would hang it.
      const timer = setTimeout(onEnd, POLL_MS).unref();
      await new Promise<void>((resolve) => (wake = resolve));
      clearTimeout(timer);
    }
    await nextTurn();
    if (taken < 0) return;
    [hasYielded, yieldedAt] = [true, performance.now()];
  }
}

/** Runs one job, and tells its supervisor how that goes. */
export async function serveJob(
  executor: Executor,
  job: JobRequest,
  tell: (message: FromWorker) => void,
): Promise<void> {
  const { session } = executor;
  const answer = (result: JobResult, unseen: string): void => tell({ type: "result", id: job.id, result, unseen });
  const until = performance.now() + job.latency * 1000;
  // The header describes the task only until the next call of the session, so nothing is awaited after `unpack`.
  for (let refusal; (refusal = session.unpack(scratch, Buffer.from(job.payload, "base64"))); await sleep(RECHECK_MS)) {
    const error = fromCore<Failure>(refusal);
    if (error.kind !== "file" || performance.now() >= until) return answer({ ok: false, error, output: "" }, "");
  }
  const [attempt, isShared] = [header[3], header[5] !== Sharing.Alone];
  tell({ type: "began", id: job.id, attempt });
  let failure: Failure | undefined;
  let isAnswered = false;
  const active = (): number => (job.hearsLate ? 0 : process.getActiveResourcesInfo().length);
  const before = active();
  const pending = executor.start((late) => {
    if (isAnswered && !failure) tell({ type: "late", id: job.id, error: late });
    failure ??= late;
  });
  if (isShared) tell({ type: "yielded" });
  await pending;
  const { error, value, payload: report, output, unseen } = session.report(attempt)!;
  if (error) failure = fromCore<Failure>(error);
  await nextTurn();
  const isLingering = (end: number): boolean => !failure && active() > before && performance.now() < end;
  for (const end = performance.now() + LINGER_MS; isLingering(end);) await sleep(5).then(() => nextTurn());
  isAnswered = true;
  const rest = { output, payload: report.toString("base64") };
  if (failure) answer({ ok: false, error: failure, ...rest }, unseen);
  else answer({ ok: true, value: value ? fromCore<ValueFile>(value) : undefined, ...rest }, unseen);
}
