import type { SchedulerName } from "../../protocol/backend-names.ts";

/** A job as the status command shows it. */
export interface JobStatus {
  /** `stopped`: the scheduler ended it or will never start it, so no result is on its way. */
  phase: "waiting" | "active" | "finished" | "stopped";
  /** The scheduler's own words. */
  state: string;
  /** The job's name, or its start. */
  name?: string;
}

/** What differs between schedulers. */
export interface Scheduler {
  title: string;
  submit: string[];
  status: string[];
  cancel: string[];
  /** Reads a line of the status command, split at spaces and commas. Any word but the first may be missing. */
  read(words: string[]): JobStatus;
  /** The head of the default template. */
  directives: string[];
  /** It delivers a job's log only after the job has ended, when the job's folder may be gone. */
  copiesLog?: boolean;
}

/** Whether the job waits or runs. */
export function isLive(status: JobStatus | undefined): boolean {
  return status?.phase === "waiting" || status?.phase === "active";
}

/** The words of Slurm, Grid Engine and Torque for a limit on how many jobs may be queued. */
export const QUEUE_FULL: RegExp =
  /(Max|Grp)SubmitJob|temporarily (unavailable|unable)|jobs are allowed per|maximum number of jobs|would exceed .*limit/i;

/** Their words, and ssh's, for a controller that did not answer. It may have accepted the job all the same. */
export const NO_ANSWER: RegExp =
  /timed out|no answer within|unable to (contact|send message)|zero bytes were|failed receiving gdi|cannot connect to/i;

const SLURM_PHASES: Record<string, JobStatus["phase"]> = {
  PENDING: "waiting",
  COMPLETED: "finished",
  FAILED: "finished",
  BOOT_FAIL: "stopped",
  CANCELLED: "stopped",
  DEADLINE: "stopped",
  NODE_FAIL: "stopped",
  OUT_OF_MEMORY: "stopped",
  PREEMPTED: "stopped",
  TIMEOUT: "stopped",
};

// No argument holds a space, so each command also works behind `ssh`.
export const SCHEDULERS: Record<SchedulerName, Scheduler> = {
  slurm: {
    title: "Slurm",
    submit: ["sbatch", "--parsable"],
    status: ["squeue", "--me", "--all", "--noheader", "--states=all", "--format=%i,%T,%j,%r"],
    cancel: ["scancel"],
    read: ([, state = "", name, ...reason]) => ({
      phase: SLURM_PHASES[state] ?? "active",
      state: state === "PENDING" && reason.length > 0 ? `${state}: ${reason.join(" ")}` : state,
      name,
    }),
    directives: [
      "#SBATCH --job-name={{ job_name }}",
      "#SBATCH --output={{ log }}",
      "#SBATCH --cpus-per-task={{ cores }}",
      "#SBATCH --time={{ walltime | }}",
      "#SBATCH --mem={{ memory | }}",
      "#SBATCH --partition={{ partition | }}",
      "#SBATCH --account={{ account | }}",
      "#SBATCH --gpus={{ gpus | }}",
      "#SBATCH --export=ALL",
      "#SBATCH --no-requeue",
    ],
  },
  sge: {
    title: "Grid Engine",
    submit: ["qsub", "-terse"],
    status: ["qstat"],
    cancel: ["qdel"],
    read: ([, , name, , state = ""]) => ({
      phase: state.includes("E") ? "stopped" : state.includes("q") ? "waiting" : "active",
      state,
      name,
    }),
    directives: [
      "#$ -N {{ job_name }}",
      "#$ -o {{ log }}",
      "#$ -j y",
      "#$ -S /bin/sh",
      "#$ -V",
      "#$ -r n",
      "#$ -w e",
      "#$ -pe {{ pe | smp }} {{ slots | }}",
      "#$ -l h_rt={{ walltime | }}",
      // The check of `-w e` does not see load values such as `mem_free`, so it would refuse every job.
      "#$ -l mem_free={{ memory | }} -w n",
      "#$ -q {{ queue | }}",
      "#$ -A {{ account | }}",
    ],
  },
  torque: {
    title: "Torque",
    copiesLog: true,
    submit: ["qsub"],
    status: ["qstat"],
    cancel: ["qdel"],
    read: ([, , , , state = ""]) => ({
      phase: state === "C" ? "finished" : /^[QHW]$/.test(state) ? "waiting" : "active",
      state,
    }),
    directives: [
      "#PBS -N {{ job_name }}",
      "#PBS -o {{ log }}",
      "#PBS -j oe",
      "#PBS -S /bin/sh",
      "#PBS -V",
      "#PBS -r n",
      "#PBS -l nodes=1:ppn={{ cores }}",
      "#PBS -l walltime={{ walltime | }}",
      "#PBS -l mem={{ memory | }}",
      "#PBS -q {{ queue | }}",
      "#PBS -A {{ account | }}",
    ],
  },
};

/** The job template that applies when the user names none. */
export function defaultTemplate(scheduler: SchedulerName): string {
  return [
    "#!/bin/sh",
    ...SCHEDULERS[scheduler].directives,
    "",
    "# rmake fills each placeholder from the target's resources, cores and timeout; the text after a bar is its",
    "# default. A directive with an empty placeholder is left out.",
    "cd {{ root }} || exit",
    "",
    "# Load modules or set variables here.",
    "",
    "{{ command }}",
    "",
  ].join("\n");
}
