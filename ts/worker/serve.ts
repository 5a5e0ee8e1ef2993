// A worker's two ways of getting tasks: from a run in this process, or one at a time as jobs.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { JobResult, ValueFile } from "../protocol/backend.ts";
import { fromCore } from "../native/json.ts";
import type { Failure } from "../protocol/events.ts";
import type { JobRequest } from "./messages.ts";
import type { Executor } from "./executor.ts";
import { Action, header, scratch } from "./scratch.ts";

/** An idle worker waits inside the core, where it cannot be terminated, for this long at a time. */
const WAIT_MS = 25;
/** Quick commands follow each other for this long before the event loop gets a turn. */
const STINT_MS = 2;
/** Where no one would hear of it later, a job waits this long for the timers and requests it left behind to fail. */
const LINGER_MS = 1000;
/** The pause between two looks at an input that is late. */
const LOOK_AGAIN_MS = 250;

/** Takes tasks until the run is over. `beforeCommand` may block, for a debugger. */
export async function serveRun(executor: Executor, beforeCommand?: () => void): Promise<void> {
  let [isRested, restedAt] = [true, performance.now()];
  for (;;) {
    const taken = executor.desk.take(scratch, isRested ? WAIT_MS : 0);
    if (taken > 0) {
      if (header[1] <= Action.Join) beforeCommand?.();
      const pending = executor.perform();
      if (pending) await pending;
      isRested = false;
      if (performance.now() - restedAt < STINT_MS) continue;
    }
    await nextTurn();
    if (taken < 0) return;
    [isRested, restedAt] = [true, performance.now()];
  }
}

/** Runs one job. `unseen` is the output that the supervisor has not collected. */
export async function serveJob(
  executor: Executor,
  request: JobRequest,
  tellLate: (error: Failure) => void,
): Promise<{ result: JobResult; unseen: string }> {
  const refusal = await unpack(executor, request);
  if (refusal) return { result: { ok: false, error: refusal, output: "" }, unseen: "" };
  let failure: Failure | undefined;
  let isAnswered = false;
  const active = (): number => (request.hearsLate ? 0 : process.getActiveResourcesInfo().length);
  const before = active();
  await executor.perform((late) => {
    if (isAnswered && !failure) tellLate(late);
    failure ??= late;
  });
  const { error, value, payload: report, output, unseen } = executor.desk.report()!;
  if (error) failure = fromCore<Failure>(error);
  await nextTurn();
  const isLingering = (until: number): boolean => !failure && active() > before && performance.now() < until;
  for (const until = performance.now() + LINGER_MS; isLingering(until);) await sleep(5).then(() => nextTurn());
  isAnswered = true;
  const rest = { output, payload: report.toString("base64") };
  if (failure) return { result: { ok: false, error: failure, ...rest }, unseen };
  return { result: { ok: true, value: value ? fromCore<ValueFile>(value) : undefined, ...rest }, unseen };
}

/** Begins the job, or says why this machine cannot. */
async function unpack({ desk }: Executor, { payload, latency }: JobRequest): Promise<Failure | undefined> {
  for (const until = performance.now() + latency * 1000; ; await sleep(LOOK_AGAIN_MS)) {
    const refusal = desk.unpack(scratch, Buffer.from(payload, "base64"));
    const failure = refusal ? fromCore<Failure>(refusal) : undefined;
    if (failure?.kind !== "file" || performance.now() >= until) return failure;
  }
}
