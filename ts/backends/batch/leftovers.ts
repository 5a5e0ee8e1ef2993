import { dirname, join } from "node:path";
import { isScheduler } from "../../protocol/backend-names.ts";
import type { BackendContext } from "../../protocol/backend.ts";
import { until } from "../waiting.ts";
import { JobFolder, type Receipt } from "./job-folder.ts";
import { SchedulerClient, type SubmittedJob } from "./scheduler-client.ts";
import { isLive } from "./schedulers.ts";

/** How long a cancelled job may take to leave the queue. Slurm allows it 30 s between SIGTERM and SIGKILL. */
const LEAVE_MS = 45_000;

/** A job of a coordinator that was killed. Its `id` is empty if the coordinator never learned it. */
export interface Leftover extends Omit<Receipt, "id">, SubmittedJob {}

/** Where the folders of batch jobs are. */
export function jobsFolder(stateFolder: string): string {
  return join(stateFolder, "jobs");
}

/** The jobs that earlier runs left. Only one run has the state folder, so every job found at its start is one. */
export async function findLeftovers(stateFolder: string): Promise<Leftover[]> {
  const found: Leftover[] = [];
  for (const folder of await JobFolder.list(jobsFolder(stateFolder))) {
    const receipt = await folder.read("receipt");
    if (isScheduler(receipt?.scheduler)) found.push({ id: "", ...receipt, folder, isLeftover: true });
    else await folder.remove();
  }
  return found;
}

/** Ends the jobs that a killed run left, by default all, and tells the user. */
export async function discardLeftovers(
  { planFile, stateFolder, config, message }: Pick<BackendContext, "planFile" | "stateFolder" | "config" | "message">,
  leftovers?: Leftover[],
): Promise<void> {
  const byCluster = new Map<string, Leftover[]>();
  for (const job of leftovers ?? (await findLeftovers(stateFolder))) {
    const place = `${job.scheduler} ${job.cluster}`;
    byCluster.set(place, [...(byCluster.get(place) ?? []), job]);
  }
  let count = 0;
  for (const jobs of byCluster.values())
    count += await endJobs(new SchedulerClient(jobs[0].scheduler, dirname(planFile), config.batch), jobs);
  if (count > 0) message(`Cancelled ${count === 1 ? "1 job" : `${count} jobs`} that an earlier run left behind.`);
}

/** Ends jobs of one cluster, and waits until none runs, so that none writes an output later. Counts the live ones. */
async function endJobs(client: SchedulerClient, jobs: Leftover[]): Promise<number> {
  const statuses = async (): Promise<ReturnType<SchedulerClient["statusOf"]>[]> => {
    const listing = await client.list(jobs[0].cluster);
    return jobs.map((job) => (job.id ? client.statusOf(job, listing) : undefined));
  };
  const live = (await statuses()).flatMap((status, index) => (isLive(status) ? jobs[index] : []));
  await Promise.all(live.map((job) => client.cancel(job)));
  // A job that could not be cancelled stops by itself once its folder is gone.
  await Promise.all(jobs.map(({ folder }) => folder.remove()));
  if (live.length > 0) await until(async () => (await statuses()).every((each) => each?.phase !== "active"), LEAVE_MS);
  return live.length;
}
