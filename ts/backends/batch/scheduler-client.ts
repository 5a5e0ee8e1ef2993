import type { BatchConfig, SchedulerCommand } from "../../protocol/backend-config.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";
import { backendError } from "../outcome.ts";
import { pause } from "../waiting.ts";
import type { JobFolder, Receipt } from "./job-folder.ts";
import { type CommandResult, runCommand } from "./run-command.ts";
import { type JobStatus, type Scheduler, SCHEDULERS } from "./schedulers.ts";
import { withoutFilters, withoutOverrides } from "./slurm-variables.ts";
import { shellWord } from "./template.ts";

/** Cancellations that come within this time share a call. */
const GATHER_MS = 20;
/** A cancel command fails when one of its jobs has just ended by itself. These are its words then. */
const ENDED_ANYWAY = /does not exist|already|invalid job id|unknown job|has registered|has deleted/i;
/** How a replaced command shows that it asks the right one of Slurm's clusters. */
const NAMES_CLUSTER = /\{\{\s*cluster\s*\}\}|(^|\s)(-M|--cluster)|SLURM_CLUSTERS/;

/** A job that the scheduler has accepted. Its id is unique only within its cluster, and only for a time. */
export interface SubmittedJob extends Pick<Receipt, "cluster" | "tagged"> {
  id: string;
  folder: JobFolder;
  /** An earlier run submitted it, so its id may have been given to another job since. */
  isLeftover?: boolean;
}

/** The words of each line that the status command printed, by job id, or why it failed. */
export type Listing = { lines: Map<string, string[]> } | { error: string };

/** Calls a scheduler's submit, status and cancel commands. */
export class SchedulerClient {
  readonly scheduler: Scheduler;
  readonly #config: BatchConfig;
  readonly #root: string;
  /** By cluster, the jobs that the next call will cancel. */
  readonly #cancelling = new Map<string | undefined, { jobs: SubmittedJob[]; done: Promise<string | undefined> }>();

  constructor(name: SchedulerName, root: string, config: BatchConfig = {}) {
    this.scheduler = SCHEDULERS[name];
    this.#config = config;
    this.#root = root;
    for (const key of ["submit", "status", "cancel"] as const) checkCommand(key, config[key] ?? this.scheduler[key]);
  }

  /** Submits the script of a folder. Throws only if no job could ever be submitted. */
  async submit(
    folder: JobFolder,
    script: string,
    env: NodeJS.ProcessEnv,
  ): Promise<{ id: string; cluster?: string } | { error: string }> {
    const command = filled(this.#config.submit ?? this.scheduler.submit, "script", folder.script);
    const result = await runCommand(command, { cwd: this.#root, input: script, env: withoutOverrides(env, script) });
    if (result.missing) {
      const hint = "Run rmake on a machine that can submit jobs, or set batch.submit in the plan's config.";
      throw backendError(`Cannot submit to ${this.scheduler.title}: ${result.error}`, hint);
    }
    if (!result.ok) return { error: result.error };
    const printed = result.stdout.trim();
    return parseSubmission(printed) ?? { error: `The submit command printed no job id: ${JSON.stringify(printed)}` };
  }

  /** Asks once about all jobs of a cluster. */
  async list(cluster?: string): Promise<Listing> {
    const result = await this.#call("status", cluster);
    if (!result.ok) return { error: result.error };
    const lines = result.stdout.split("\n").map((line) => line.trim().split(/[\s,]+/));
    return { lines: new Map(lines.map((words) => [bareId(words[0]), words])) };
  }

  /** How a listing shows the job. Nothing if its id is missing, or belongs to a job of another name. */
  statusOf(job: SubmittedJob, listing: Listing): JobStatus | undefined {
    const words = "lines" in listing ? listing.lines.get(job.id) : undefined;
    const status = words && this.scheduler.read(words);
    const showsNames = this.#config.status === undefined && job.tagged;
    return showsNames && status?.name?.startsWith(job.folder.tag) === false ? undefined : status;
  }

  /** The id under which the scheduler lists a folder's job, for a submission that got no answer. */
  async find(folder: JobFolder): Promise<string | undefined> {
    const listing = await this.list();
    return "lines" in listing ? [...listing.lines].find(([, words]) => showsTag(words, folder))?.[0] : undefined;
  }

  /** Cancels a job if it is provably ours. Resolves with what went wrong, if anything did. */
  cancel(job: SubmittedJob): Promise<string | undefined> {
    const { cluster } = job;
    const call = this.#cancelling.get(cluster) ?? { jobs: [], done: this.#cancelGathered(cluster) };
    this.#cancelling.set(cluster, call);
    call.jobs.push(job);
    return call.done;
  }

  async #cancelGathered(cluster: string | undefined): Promise<string | undefined> {
    await pause(GATHER_MS);
    const listing = await this.list(cluster);
    const ids = this.#cancelling.get(cluster)!.jobs.flatMap((job) => (this.#isOurs(job, listing) ? job.id : []));
    this.#cancelling.delete(cluster);
    if (ids.length === 0) return "error" in listing ? listing.error : undefined;
    const result = await this.#call("cancel", cluster, ids);
    const errors = result.ok ? [] : result.error.split("\n").filter((line) => !ENDED_ANYWAY.test(line));
    return errors.join("\n") || undefined;
  }

  /** The proof is the job's tag in the listing. Where none can show, it is the id that this very run was given. */
  #isOurs(job: SubmittedJob, listing: Listing): boolean {
    const words = "lines" in listing ? listing.lines.get(job.id) : undefined;
    if (words && showsTag(words, job.folder)) return true;
    if (job.isLeftover) return false;
    // The default cancel command may reach another scheduler than a replaced submit command did.
    const isPaired = this.#config.cancel !== undefined || this.#config.submit === undefined;
    const isListed = this.statusOf(job, listing) !== undefined;
    return isPaired && (isListed || (!words && this.#config.status !== undefined));
  }

  async #call(key: "status" | "cancel", cluster: string | undefined, args?: string[]): Promise<CommandResult> {
    const replaced = this.#config[key];
    if (replaced !== undefined && cluster !== undefined && !NAMES_CLUSTER.test([replaced].flat().join(" "))) {
      const error = `The job went to the cluster ${cluster}. Add --clusters={{ cluster }} to batch.${key}.`;
      return { ok: false, missing: false, stdout: "", error };
    }
    const own = [...this.scheduler[key], ...(cluster === undefined ? [] : [`--clusters=${cluster}`])];
    const command = filled(replaced ?? own, "cluster", cluster ?? "");
    return runCommand(command, { cwd: this.#root, args, env: withoutFilters(process.env) });
  }
}

function checkCommand(key: string, command: unknown): void {
  const words: unknown[] = Array.isArray(command) ? command : [command];
  if (words[0] && words.every((word) => typeof word === "string")) return;
  const hint = "Give a shell line, or an array of a program and its arguments.";
  throw backendError(`The setting batch.${key} is not a command.`, hint);
}

function filled(command: SchedulerCommand, name: string, value: string): SchedulerCommand {
  const placeholder = new RegExp(`\\{\\{\\s*${name}\\s*\\}\\}`, "g");
  if (typeof command === "string") return command.replace(placeholder, () => shellWord(value));
  return command.map((word) => word.replace(placeholder, () => value));
}

function showsTag(words: string[], folder: JobFolder): boolean {
  return words.some((word) => word.startsWith(folder.tag));
}

/** Reads the last line: `17`, `17;cluster`, `17.server`, or a sentence whose first number is the id. */
function parseSubmission(printed: string): { id: string; cluster?: string } | undefined {
  const line = printed.split("\n").at(-1)!.trim();
  const id = /\s/.test(line) ? /\b\d+\b/.exec(line)?.[0] : bareId(line);
  const cluster = /(?:^\S+;| on cluster )(\w[\w.-]*)$/.exec(line)?.[1];
  return id && /^\w[\w:/-]*$/.test(id) ? { id, cluster } : undefined;
}

function bareId(word: string): string {
  return word.split(/[.;]/)[0];
}
