/** The batch schedulers that rmake knows. */
export const SCHEDULER_NAMES = ["slurm", "sge", "torque"] as const;
export type SchedulerName = (typeof SCHEDULER_NAMES)[number];

/** The built-in back ends that run commands outside the coordinator's process. */
export const BACKEND_NAMES: readonly string[] = ["processes", ...SCHEDULER_NAMES, "redis"];

export function isScheduler(name: unknown): name is SchedulerName {
  return SCHEDULER_NAMES.includes(name as SchedulerName);
}
