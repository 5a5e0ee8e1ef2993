import { type FSWatcher, watch } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { differences, type Snapshot, takeSnapshot, type Watched } from "./snapshot.ts";

// An editor saves in several steps, and a branch switch writes many files.
const QUIET_MS = 50;
const MOST_QUIET_ROUNDS = 20;
const POLL_MS = 1000;
const LOAD_POLL_MS = 250;
// Polling takes at most about one part in this many of a core.
const IDLE_FACTOR = 50;

/**
 * Watches folders, not files: a file that is saved by renaming is another file afterwards. `@parcel/watcher` would not
 * replace the polling, since it sees no edit behind a symbolic link. It also watches whole trees (1,572 folders in this
 * checkout, where a plan needs a few), and is a second addon to ship for each platform.
 */
function listen(snapshot: Snapshot, wake: () => void): FSWatcher[] {
  const folders = new Set([...snapshot].map(([path, { kind }]) => (kind === "folder" ? path : dirname(path))));
  return [...folders].flatMap((folder) => {
    try {
      return [watch(folder, wake).on("error", wake)];
    } catch {
      // The folder is missing, or the system has no watches left. Polling covers it.
      return [];
    }
  });
}

/** Calls `then` once `holds` does. Returns a function that stops the polling. */
export function pollUntil(holds: () => boolean, then: () => void): () => void {
  const look = (): void => {
    const began = performance.now();
    if (holds()) return then();
    timer = setTimeout(look, Math.max(LOAD_POLL_MS, (performance.now() - began) * IDLE_FACTOR));
  };
  let timer = setTimeout(look, LOAD_POLL_MS);
  return () => clearTimeout(timer);
}

/** Takes snapshots until two in a row agree, or it has waited long enough. */
export async function waitUntilQuiet(watched: Watched, first: Snapshot): Promise<Snapshot> {
  let snapshot = first;
  for (let round = 0; round < MOST_QUIET_ROUNDS; round++) {
    await sleep(QUIET_MS);
    const previous = snapshot;
    snapshot = takeSnapshot(watched);
    if (differences(previous, snapshot).length === 0) break;
  }
  return snapshot;
}

/**
 * Resolves with a snapshot that differs from `base`, or with `base` once `signal` is aborted. The system's notices only
 * say when to look; polling finds what they miss, as on a network file system or behind a symbolic link.
 */
export async function waitForChange(watched: Watched, base: Snapshot, signal: AbortSignal): Promise<Snapshot> {
  let wake: (() => void) | undefined;
  const notice = (): void => wake?.();
  const watchers = listen(base, notice);
  signal.addEventListener("abort", notice);
  try {
    while (!signal.aborted) {
      const began = performance.now();
      const snapshot = takeSnapshot(watched);
      if (differences(base, snapshot).length > 0) return snapshot;
      const cost = performance.now() - began;
      const timer = setTimeout(notice, Math.max(POLL_MS, cost * IDLE_FACTOR));
      await new Promise<void>((resolve) => (wake = resolve));
      clearTimeout(timer);
      // A busy file beside the watched ones must not keep a core scanning.
      if (!signal.aborted) await sleep(Math.min(POLL_MS, 10 + cost * 4));
    }
    return base;
  } finally {
    signal.removeEventListener("abort", notice);
    for (const watcher of watchers) watcher.close();
  }
}
