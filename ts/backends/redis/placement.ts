import type { Job } from "../../protocol/backend.ts";
import { slotsFor } from "./protocol.ts";
import type { Member } from "./roster.ts";

/** After a worker's first refusal, how long others have to join before jobs fail for lack of the right code. */
const JOIN_MS = 3000;

/** Where a job goes now. `nobody`: no worker has its label. `refused`: all that have it refused the job. */
export type Placement = Member | "busy" | "nobody" | "refused";

/** Picks the worker with most free slots. One that has refused any job is asked only when there is no other. */
export function place(job: Job, refusers: ReadonlySet<Member>, members: Member[], run: string): Placement {
  const labelled = members.filter(({ state }) => job.worker === undefined || state.labels.includes(job.worker));
  if (labelled.length === 0) return "nobody";
  const untried = labelled.filter((member) => !refusers.has(member));
  if (untried.length === 0) {
    return labelled.every(({ refusedAt = 0 }) => performance.now() - refusedAt > JOIN_MS) ? "refused" : "busy";
  }
  const trusted = untried.filter(({ refusedAt }) => refusedAt === undefined);
  const able = (trusted.length > 0 ? trusted : untried).filter(
    ({ state, used, missed }) => missed === 0 && state.slots - used >= slotsFor(job, state.slots),
  );
  if (able.length === 0) return "busy";
  return able.reduce((best, member) => (idleSlots(member, run) > idleSlots(best, run) ? member : best));
}

// Jobs of other runs only lower a worker's rank: waiting for them to leave a gap could last for ever.
function idleSlots({ state, used }: Member, run: string): number {
  const foreign = Object.entries(state.runs).reduce((sum, [id, { cores }]) => (id === run ? sum : sum + cores), 0);
  return state.slots - used - foreign;
}
