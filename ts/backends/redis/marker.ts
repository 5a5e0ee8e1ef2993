// A run keeps an empty file, named by its id, in the store. Workers that see it share the store, and a later run that
// finds it knows that this one was killed.
import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { atMost, until } from "../waiting.ts";
import type { Link } from "./link.ts";
import { ENDED, STATE_MS, type WorkerState } from "./protocol.ts";

const STOP_MS = 10_000;

function folderIn(stateFolder: string): string {
  return join(stateFolder, "runs");
}

/** Writes a run's marker, and returns its path. */
export async function markRun(stateFolder: string, run: string): Promise<string> {
  const marker = join(folderIn(stateFolder), run);
  await mkdir(folderIn(stateFolder), { recursive: true });
  await writeFile(marker, "");
  return marker;
}

export async function unmarkRun(stateFolder: string, run: string): Promise<void> {
  await rm(join(folderIn(stateFolder), run), { force: true });
}

/** Has workers stop the jobs of killed runs, and waits for that, so that no target runs twice at once. */
export async function endEarlierRuns(link: Link, stateFolder: string): Promise<void> {
  const runs = (await readdir(folderIn(stateFolder)).catch(() => [])).filter((name) => /^[\da-f]{16}$/.test(name));
  if (runs.length === 0) return;
  const { redis, keys } = link;
  const quiet = async (): Promise<boolean> => {
    const workers = await link.states<WorkerState>(await redis.smembers(keys.workers));
    return !workers.some((worker) => runs.some((run) => worker?.runs[run]));
  };
  const told = Promise.all(runs.map((run) => redis.set(keys.state(run), JSON.stringify(ENDED), "PX", STATE_MS)));
  await atMost(
    STOP_MS,
    told.then(() => until(quiet, STOP_MS)),
  );
  await Promise.all(runs.map((run) => unmarkRun(stateFolder, run)));
}
