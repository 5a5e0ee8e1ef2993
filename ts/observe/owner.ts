// Finds the observation that running code belongs to.
import { native } from "../native/addon.ts";
import type { PathRules } from "../native/binding.d.ts";
import { actingAttempt, currentAttempt, isIgnored, openAttempts, type RunningAttempt } from "../plan/attempt.ts";
import { Observation } from "./observation.ts";

const NONE: readonly Observation[] = [];

/** An attempt gets its observation when it first needs one. Most never do. */
const observations = new WeakMap<RunningAttempt, Observation>();
let rules: PathRules | undefined;
/** The load's, or in a Worker the whole thread's. */
let ambient: Observation | undefined;
let pauseDepth = 0;

export function useRules(forAttempts: PathRules): void {
  rules = forAttempts;
}

export function useAmbient(observation: Observation | undefined): void {
  ambient = observation;
}

export function observationIfAny(attempt: RunningAttempt): Observation | undefined {
  return observations.get(attempt);
}

export function observationOf(attempt: RunningAttempt): Observation {
  let observation = observations.get(attempt);
  if (!observation)
    observations.set(attempt, (observation = new Observation(new native.FileLog(rules!, false), rules)));
  return observation;
}

/** The observations that the calling code works for, also inside `ignore`. */
export function owners(): readonly Observation[] {
  if (ambient) return [ambient];
  const current = currentAttempt();
  // A callback of a connection or of a child process runs under the attempt that opened it, whoever uses it now.
  const found = current && !current.isOver ? [observationOf(current)] : [...openAttempts()].map(observationOf);
  return found.filter(({ isOver }) => !isOver);
}

/** The observations that depend on what the calling code reads. */
export function readers(): readonly Observation[] {
  return pauseDepth > 0 || isIgnored() ? NONE : owners();
}

/** The observation that owns what the calling code writes. Work that an ended command left behind has none. */
export function writer(): Observation | undefined {
  if (pauseDepth > 0 || isIgnored()) return undefined;
  if (ambient) return ambient;
  const attempt = actingAttempt();
  return attempt && !attempt.isOver ? observationOf(attempt) : undefined;
}

export const isPaused = (): boolean => pauseDepth > 0;

/** Runs `code`, which does not await, without observing it. */
export function unobserved<T>(code: () => T): T {
  pauseDepth++;
  try {
    return code();
  } finally {
    pauseDepth--;
  }
}
