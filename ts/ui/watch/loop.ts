import { dirname, join } from "node:path";
import type { LocalProject } from "../../project/types.ts";
import { differences, editedSince, type Snapshot, takeSnapshot, type Watched } from "./snapshot.ts";
import { settle, waitForChange } from "./wait.ts";

/** What the loop does and tells. */
export interface WatchHooks {
  /** Runs once, reporting its own errors. Resolves with whether the plan was sound. */
  run(): Promise<boolean>;
  /** The run is over and nothing has changed since it began. */
  idle(files: number): void;
  /** These absolute paths changed; a run follows. */
  changed(paths: string[]): void;
}

// They decide how imports resolve and which versions are installed.
const SETTINGS = ["package.json", "tsconfig.json", "package-lock.json", "pnpm-lock.yaml", "yarn.lock"];
// File times come from a coarser clock than `Date.now()`.
const CLOCK_SLACK_MS = 10;

function union(...lists: (readonly string[])[]): string[] {
  return [...new Set(lists.flat())];
}

/** What to watch after a run. A broken plan was read only in part, so what was watched before stays. */
function watchedAfter(project: LocalProject, always: string[], previous: Watched, sound: boolean): Watched {
  const { read, written } = project.touched();
  if (sound) return { read: union(always, read), written, searched: [] };
  const all = union(previous.read, read);
  return { read: all, written: union(previous.written, written), searched: union(all.map((path) => dirname(path))) };
}

/** A changed folder says less than the file that changed in it. */
function telling(paths: string[], snapshot: Snapshot): string[] {
  const files = paths.filter((path) => snapshot.get(path)?.kind !== "folder");
  return files.length > 0 ? files : paths;
}

/** Runs, and runs again after each change to what the last run read, until `signal` is aborted. */
export async function watchLoop(project: LocalProject, signal: AbortSignal, hooks: WatchHooks): Promise<void> {
  const always = [project.planFile, ...SETTINGS.map((name) => join(project.root, name))];
  let watched: Watched = { read: always, written: [], searched: [] };
  let before = takeSnapshot(watched);
  while (!signal.aborted) {
    const began = Date.now() - CLOCK_SLACK_MS;
    const sound = await hooks.run();
    if (signal.aborted) return;
    watched = watchedAfter(project, always, watched, sound);
    const after = takeSnapshot(watched);
    const edited = editedSince(began, before, after);
    if (edited.length === 0) hooks.idle([...after.values()].filter(({ kind }) => kind === "file").length);
    const first = edited.length === 0 ? await waitForChange(watched, after, signal) : after;
    if (signal.aborted) return;
    before = await settle(watched, first);
    hooks.changed(telling(union(edited, differences(after, first), differences(after, before)), before));
  }
}
