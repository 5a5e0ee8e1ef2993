import { dirname, join } from "node:path";
import type { LocalProject } from "../../project/types.ts";
import { differences, editedSince, type Snapshot, takeSnapshot, type Watched } from "./snapshot.ts";
import { pollUntil, waitUntilQuiet, waitForChange } from "./wait.ts";

/** The load of the plan with which a run begins. */
export interface Load {
  /** Aborted if an edit makes the load pointless. */
  signal: AbortSignal;
  /** Says that the plan has loaded. From then on the run is left to finish. */
  done(): void;
}

/** What the loop does and tells. */
export interface WatchHooks {
  /** Runs once, reporting its own errors. Resolves with whether the plan was sound. */
  run(load: Load): Promise<boolean>;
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
  const { read, asked, written } = project.touched();
  if (sound) return { read: union(always, read), asked, written, searched: [] };
  const all = union(previous.read, read);
  return {
    read: all,
    asked: union(previous.asked ?? [], asked),
    written: union(previous.written, written),
    searched: union(all.map((path) => dirname(path))),
  };
}

/** A changed folder says less than the file that changed in it. */
function mostSpecific(paths: string[], snapshot: Snapshot): string[] {
  const files = paths.filter((path) => snapshot.get(path)?.kind !== "folder");
  return files.length > 0 ? files : paths;
}

/** Runs once. A load may never end, so it is given up when `isEdited` holds. */
async function runUnlessEdited(hooks: WatchHooks, isEdited: () => boolean): Promise<boolean> {
  const cancel = new AbortController();
  const done = pollUntil(isEdited, () => cancel.abort());
  try {
    return await hooks.run({ signal: cancel.signal, done });
  } finally {
    done();
  }
}

/** Runs, and runs again after each change to what the last run read, until `signal` is aborted. */
export async function watchLoop(project: LocalProject, signal: AbortSignal, hooks: WatchHooks): Promise<void> {
  const always = [project.planFile, ...SETTINGS.map((name) => join(project.root, name))];
  let watched: Watched = { read: always, written: [], searched: [] };
  let before = takeSnapshot(watched);
  while (!signal.aborted) {
    const began = Date.now() - CLOCK_SLACK_MS;
    let early: string[] = [];
    const sound = await runUnlessEdited(hooks, () => {
      const { read, written } = watchedAfter(project, always, watched, false);
      early = editedSince(began, before, takeSnapshot({ read, written, searched: [] }));
      return early.length > 0;
    });
    if (signal.aborted) return;
    watched = watchedAfter(project, always, watched, sound);
    const after = takeSnapshot(watched);
    const edited = union(early, editedSince(began, before, after));
    if (edited.length === 0) hooks.idle([...after.values()].filter(({ kind }) => kind === "file").length);
    const first = edited.length === 0 ? await waitForChange(watched, after, signal) : after;
    if (signal.aborted) return;
    before = await waitUntilQuiet(watched, first);
    hooks.changed(mostSpecific(union(edited, differences(after, first), differences(after, before)), before));
  }
}
