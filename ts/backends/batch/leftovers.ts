import { join } from "node:path";
import type { BatchConfig } from "../../protocol/backend-config.ts";
import { until } from "../waiting.ts";
import { isScheduler, type SchedulerName } from "../../protocol/backend-names.ts";
import { type Listing, SchedulerClient } from "./client.ts";
import { JobFolder, type Receipt } from "./folder.ts";

/** How long a cancelled job may take to leave the queue. Slurm allows it 30 s between SIGTERM and SIGKILL. */
const LEAVE_MS = 45_000;

/** A job of a coordinator that was killed. */
export interface Leftover {
  folder: JobFolder;
  receipt: Receipt;
}

/** Where the folders of batch jobs are. */
export function jobsFolder(stateFolder: string): string {
  return join(stateFolder, "jobs");
}

/** The jobs that earlier runs left. Only one run has the state folder, so every job found at its start is one. */
export async function findLeftovers(stateFolder: string): Promise<Leftover[]> {
  const found: Leftover[] = [];
  for (const folder of await JobFolder.list(jobsFolder(stateFolder))) {
    const receipt = await folder.read("receipt");
    if (isScheduler(receipt?.scheduler)) found.push({ folder, receipt });
    else await folder.remove();
  }
  return found;
}

/** Whether the job still waits or runs. Ids are reused, so its name must fit too where the listing shows it. */
export function isLive({ folder, receipt }: Leftover, listing: Listing, client: SchedulerClient): boolean {
  const listed = "jobs" in listing && receipt.id !== undefined ? listing.jobs.get(receipt.id) : undefined;
  if (listed?.phase !== "waiting" && listed?.phase !== "active") return false;
  return !(client.showsNames && receipt.tagged && listed.name?.startsWith(folder.tag) === false);
}

/** Cancels the jobs and waits until they are gone, so that none writes an output later. Returns how many were live. */
export async function cancelLeftovers(leftovers: Leftover[], root: string, config?: BatchConfig): Promise<number> {
  let count = 0;
  for (const scheduler of new Set<SchedulerName>(leftovers.map(({ receipt }) => receipt.scheduler))) {
    const client = new SchedulerClient(scheduler, root, config);
    const own = leftovers.filter(({ receipt }) => receipt.scheduler === scheduler);
    const stillLive = async (): Promise<Leftover[]> => {
      const listing = await client.list();
      return own.filter((leftover) => isLive(leftover, listing, client));
    };
    const live = await stillLive();
    await Promise.all(live.map(({ receipt }) => client.cancel(receipt.id!)));
    // A job that could not be cancelled stops by itself once its folder is gone.
    await Promise.all(own.map(({ folder }) => folder.remove()));
    if (live.length > 0) await until(async () => (await stillLive()).length === 0, LEAVE_MS);
    count += live.length;
  }
  return count;
}
