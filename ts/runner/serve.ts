// A worker's two ways of getting tasks: from a run in this process, or one at a time as jobs.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { JobResult, ValueFile } from "../backends/types.ts";
import { fromCore } from "../native/json.ts";
import type { Failure } from "../project/events.ts";
import type { Performer } from "./task/performer.ts";
import { Action, header, scratch } from "./task/scratch.ts";

/** An idle worker waits inside the core, where it cannot be terminated, for this long at a time. */
const WAIT_MS = 25;
/** Quick commands follow each other for this long before the event loop gets a turn. */
const STINT_MS = 2;
/** A job whose command left timers or requests behind waits this long for them to fail. */
const LINGER_MS = 1000;

/** Takes tasks until the run is over. `beforeCommand` may block, for a debugger. */
export async function serveRun(performer: Performer, beforeCommand?: () => void): Promise<void> {
  let [isRested, restedAt] = [true, performance.now()];
  for (;;) {
    const taken = performer.desk.take(scratch, isRested ? WAIT_MS : 0);
    if (taken > 0) {
      if (header[1] <= Action.Join) beforeCommand?.();
      const pending = performer.perform();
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
export async function serveJob(performer: Performer, payload: string): Promise<{ result: JobResult; unseen: string }> {
  const refusal = performer.desk.unpack(scratch, Buffer.from(payload, "base64"));
  if (refusal) return { result: { ok: false, error: fromCore<Failure>(refusal), output: "" }, unseen: "" };
  let late: Failure | undefined;
  const step = header[3];
  performer.onLate = (owner, failure) => void (late ??= owner === step ? failure : undefined);
  const active = (): number => process.getActiveResourcesInfo().length;
  const before = active();
  await performer.perform();
  const { error, value, payload: report, output, unseen } = performer.desk.report()!;
  await nextTurn();
  const isLingering = (until: number): boolean => !error && !late && active() > before && performance.now() < until;
  for (const until = performance.now() + LINGER_MS; isLingering(until);) await sleep(5).then(() => nextTurn());
  const failure = error ? fromCore<Failure>(error) : late;
  if (failure) return { result: { ok: false, error: failure, output }, unseen };
  return {
    result: {
      ok: true,
      value: value ? fromCore<ValueFile>(value) : undefined,
      output,
      payload: report.toString("base64"),
    },
    unseen,
  };
}
