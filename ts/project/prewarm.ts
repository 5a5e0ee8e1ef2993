import { spawn, type Spawned } from "../worker/spawn.ts";
import { Thread } from "../worker/thread.ts";

let warm: Thread | undefined;

/** Keeps a thread that was started early for the first call that loads a plan. */
export function prewarm(spawned: Spawned): void {
  warm = new Thread(spawned);
}

/** Starts a thread for the next call, unless one is waiting. */
export function warmUp(): void {
  if (!warm) prewarm(spawn());
}

/** The thread that `prewarm` was given, or a new one. */
export function takeThread(): Thread {
  const thread = warm ?? new Thread();
  warm = undefined;
  return thread;
}
