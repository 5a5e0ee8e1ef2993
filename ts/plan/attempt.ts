// How running code finds its attempt. A thread has no "current command": several attempts may be open on it, and a
// timer that one of them left behind may fire during another.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Problem } from "../protocol/errors.ts";

/** A target or a family, as far as an attempt needs to know it. */
export interface Declared {
  readonly index: number;
  readonly name: string;
}

/** One member of a family, as `entries()` gives it. */
export interface Entry {
  name: string;
  axes: unknown;
  value: unknown;
}

/** One try of one task, as the plan API and the observers see it. */
export interface RunningAttempt {
  /** The engine's number for it. */
  readonly id: number;
  readonly declaration: Declared;
  /** True once its result has been given. Work that its command left behind still finds it. */
  readonly isOver: boolean;
  /** Whether `declaration` is one of its inputs. */
  canRead(declaration: Declared): boolean;
  value(declaration: Declared): unknown;
  /** The file of its value, or of each member's. */
  paths(declaration: Declared): string[];
  entries(declaration: Declared): Iterable<Entry>;
  failures(declaration: Declared): unknown[];
  /** Records an input or an output file. */
  track(path: string, isOutput: boolean): void;
  /** Has the run report a problem when this attempt ends. */
  warn(problem: Problem): void;
}

interface Attempts {
  storage: AsyncLocalStorage<RunningAttempt>;
  open: Set<RunningAttempt>;
  /** How many calls of `ignore` and `noDeps` are on the stack. */
  untrackedDepth: number;
  /** Follows the async work that such a call starts, and holds the attempt that made the call. */
  ignoring: AsyncLocalStorage<{ attempt?: RunningAttempt }>;
}

// Each bundle has its own copy of this file, and so has a package that calls the plan API.
const globals = globalThis as Record<symbol, Attempts | undefined>;
const attempts = (globals[Symbol.for("rmake.attempts")] ??= {
  storage: new AsyncLocalStorage(),
  open: new Set(),
  untrackedDepth: 0,
  ignoring: new AsyncLocalStorage(),
});

/** Opens `attempt`, and calls `code` so that it and all the async work that it starts find that attempt. */
export function openAttempt<A extends RunningAttempt, T>(attempt: A, code: (attempt: A) => T): T {
  attempts.open.add(attempt);
  return attempts.storage.run(attempt, code, attempt);
}

export function closeAttempt(attempt: RunningAttempt): void {
  attempts.open.delete(attempt);
}

/** The attempt that started the calling code. It may be over. There is none while the plan loads. */
export function currentAttempt(): RunningAttempt | undefined {
  return attempts.storage.getStore();
}

/** The attempts that have begun on this thread and are not over. */
export function openAttempts(): ReadonlySet<RunningAttempt> {
  return attempts.open;
}

/**
 * The attempt that the calling code acts for. A callback of something that the plan's top level made, such as a
 * server, has no attempt of its own, and acts for the open one if there is just one.
 */
export function actingAttempt(): RunningAttempt | undefined {
  return currentAttempt() ?? (attempts.open.size === 1 ? attempts.open.values().next().value : undefined);
}

/**
 * The attempts that depend on what the calling code reads. A callback of a connection or a child process runs under
 * the attempt that opened it, whoever uses it now. So a read under no open attempt counts for every open one.
 */
export function attemptsToCharge(): RunningAttempt[] {
  if (isUntracked()) return [];
  const current = currentAttempt();
  return current && !current.isOver ? [current] : [...attempts.open];
}

/** Runs `code` unobserved. Until it first awaits, its markers and environment variables are not recorded either. */
export function untracked<T>(code: () => T): T {
  attempts.untrackedDepth++;
  try {
    return attempts.ignoring.run({ attempt: currentAttempt() }, code);
  } finally {
    attempts.untrackedDepth--;
  }
}

export function isUntracked(): boolean {
  return attempts.untrackedDepth > 0;
}

/** Whether the calling code is in `ignore`, or is work that it started for an attempt that is still open. */
export function isIgnored(): boolean {
  if (isUntracked()) return true;
  const call = attempts.ignoring.getStore();
  if (call === undefined || call.attempt !== currentAttempt()) return false;
  return call.attempt ? !call.attempt.isOver : attempts.open.size === 0;
}
