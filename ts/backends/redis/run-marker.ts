// A run keeps a folder, named by its id, in the store. Workers that see the marker in it share the store, and a later
// run that finds the folder knows that this one was killed. Payloads that are too large for the queue wait there too.
import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { atMost, until } from "../waiting.ts";
import type { Connection } from "./connection.ts";
import { ENDED } from "./protocol.ts";
import { readWorkers } from "./worker-list.ts";

const STOP_MS = 10_000;

export function runFolder(stateFolder: string, run: string): string {
  return join(stateFolder, "runs", run);
}

/** Makes a run's folder, and returns the path of its marker. */
export async function markRun(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, "marker"), "");
  return join(folder, "marker");
}

/** Has workers stop a run's jobs, and removes what the run left in Redis and in the store. */
export async function endRun(connection: Connection, stateFolder: string, run: string): Promise<void> {
  await connection.setState(run, ENDED);
  await connection.removeQueues(run);
  await rm(runFolder(stateFolder, run), { recursive: true, force: true });
}

/** Ends the runs that were killed, and waits for their jobs to stop, so that no target runs twice at once. */
export async function endEarlierRuns(connection: Connection, stateFolder: string): Promise<void> {
  const runs = (await readdir(runFolder(stateFolder, "")).catch(() => [])).filter((name) => /^[\da-f]{16}$/.test(name));
  if (runs.length === 0) return;
  const haveStopped = async (): Promise<boolean> =>
    !(await readWorkers(connection)).some(({ jobs }) => runs.some((run) => run in jobs));
  const ended = Promise.all(runs.map((run) => endRun(connection, stateFolder, run)));
  await atMost(STOP_MS, ended.then(() => until(haveStopped, STOP_MS)).catch(connection.report));
}
