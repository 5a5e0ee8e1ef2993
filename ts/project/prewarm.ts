import { Thread } from "../runner/thread.ts";

let warm: Thread | undefined;

/** Starts a worker thread before it is known what it will load. */
export function prewarm(): void {
  warm ??= new Thread();
}

/** The thread that `prewarm` started, or a new one. */
export function takeThread(): Thread {
  const thread = warm ?? new Thread();
  warm = undefined;
  return thread;
}
