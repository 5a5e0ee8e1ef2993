import { readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { native } from "../../native/addon.ts";

/** What to watch. All paths are absolute. */
export interface Watched {
  /** Modules and inputs; a folder counts with all that it holds. */
  read: readonly string[];
  /** Paths that were listed or asked about; a folder counts by its names. */
  asked?: readonly string[];
  /** What runs write: outputs and the store. */
  written: readonly string[];
  /** Folders in which a new module might mend a broken import. */
  searched: readonly string[];
}

/** A path as it stood. A folder's `stamp` is its listing, so writing an output into it changes nothing. */
export interface State {
  stamp: string;
  /** When it last changed; for a missing path, when its folder did. */
  changedAt: number;
  kind: "file" | "folder" | "missing";
  output: boolean;
}

/** The state of each watched path. */
export type Snapshot = Map<string, State>;

const MODULE = /\.(?:[cm]?[jt]sx?|json)$/;

// A path may vanish, loop or be forbidden at any moment; then it counts as missing, and the run says why.
function orMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function stat(path: string): Stats | undefined {
  return orMissing(() => statSync(path, { throwIfNoEntry: false }));
}

function fileState(path: string, found: Stats | undefined, output: boolean): State {
  if (!found) return { stamp: "", changedAt: stat(dirname(path))?.ctimeMs ?? 0, kind: "missing", output };
  const stamp = `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}`;
  return { stamp, changedAt: found.ctimeMs, kind: "file", output };
}

function isInside(path: string, folders: ReadonlySet<string>): boolean {
  const parent = dirname(path);
  return parent !== path && (folders.has(parent) || isInside(parent, folders));
}

function listing(folder: string): string[] {
  return (orMissing(() => readdirSync(folder)) ?? []).toSorted();
}

/** Looks at everything watched. Of what runs write, it holds single files only: the store changes when merely read. */
export function takeSnapshot({ read, asked = [], written, searched }: Watched): Snapshot {
  const snapshot: Snapshot = new Map();
  const own = new Set(written);
  const entered = new Set<string>();
  const visit = (path: string, isDeep: boolean = true): void => {
    const found = stat(path);
    if (!found?.isDirectory()) return void snapshot.set(path, fileState(path, found, false));
    const real = orMissing(() => realpathSync.native(path)) ?? path;
    if (entered.has(real)) return;
    entered.add(real);
    const names = listing(path).filter((name) => !own.has(join(path, name)) && !native.isLitter(name));
    snapshot.set(path, { stamp: sep + names.join(sep), changedAt: found.ctimeMs, kind: "folder", output: false });
    if (isDeep) for (const name of names) visit(join(path, name));
  };
  for (const path of read) if (!own.has(path) && !isInside(path, own)) visit(path);
  for (const path of asked) if (!own.has(path) && !isInside(path, own)) visit(path, false);
  for (const folder of searched) {
    for (const path of listing(folder).map((name) => join(folder, name))) {
      if (MODULE.test(path) && !own.has(path)) visit(path);
    }
  }
  for (const path of written) {
    const found = stat(path);
    if (!found?.isDirectory() && !isInside(path, own)) snapshot.set(path, fileState(path, found, true));
  }
  return snapshot;
}

/** The paths that differ between two snapshots of the same things. */
export function differences(before: Snapshot, after: Snapshot): string[] {
  const changed = [...after].filter(([path, { stamp }]) => before.get(path)?.stamp !== stamp).map(([path]) => path);
  return [...changed, ...[...before.keys()].filter((path) => !after.has(path))];
}

/** The paths edited while a run went on. One that the run was the first to read is judged by its time. */
export function editedSince(began: number, before: Snapshot, after: Snapshot): string[] {
  const edited = ([path, state]: [string, State]): boolean => {
    const known = before.get(path);
    return !state.output && (known ? known.stamp !== state.stamp : state.changedAt >= began);
  };
  return [...after].filter(edited).map(([path]) => path);
}
