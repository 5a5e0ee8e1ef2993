import type { BatchConfig, SchedulerCommand } from "../../protocol/backend-config.ts";
import { backendError } from "../outcome.ts";
import { pause } from "../waiting.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";
import { execute } from "./execute.ts";
import type { JobFolder } from "./folder.ts";
import { type Listed, type Scheduler, SCHEDULERS } from "./schedulers.ts";
import { shellWord } from "./template.ts";

const SCRIPT = /\{\{\s*script\s*\}\}/g;
/** Cancellations that come within this time share a call. */
const GATHER_MS = 20;
/** A cancel command fails when one of its jobs has just ended by itself. These are its words then. */
const ENDED_ANYWAY = /does not exist|already|invalid job id|unknown job|has registered|has deleted/i;

/** The jobs that the scheduler lists, by id, or why it would not say. */
export type Listing = { jobs: Map<string, Listed> } | { complaint: string };

/** Calls a scheduler's submit, status and cancel commands. */
export class SchedulerClient {
  readonly title: string;
  /** Whether a listing is known to show job names. */
  readonly showsNames: boolean;
  readonly #scheduler: Scheduler;
  readonly #commands: Record<"submit" | "status" | "cancel", SchedulerCommand>;
  readonly #root: string;
  #cancelling?: { ids: string[]; done: Promise<string | undefined> };

  constructor(name: SchedulerName, root: string, config: BatchConfig = {}) {
    const scheduler = SCHEDULERS[name];
    this.title = scheduler.title;
    this.showsNames = config.status === undefined;
    this.#scheduler = scheduler;
    this.#root = root;
    this.#commands = {
      submit: checked("submit", config.submit ?? scheduler.submit),
      status: checked("status", config.status ?? scheduler.status),
      cancel: checked("cancel", config.cancel ?? scheduler.cancel),
    };
  }

  /** Submits the script of a folder. Throws only if no job could ever be submitted. */
  async submit(
    folder: JobFolder,
    script: string,
    env: NodeJS.ProcessEnv,
  ): Promise<{ id: string } | { complaint: string }> {
    const { submit } = this.#commands;
    const command =
      typeof submit === "string"
        ? submit.replace(SCRIPT, () => shellWord(folder.script))
        : submit.map((word) => word.replace(SCRIPT, () => folder.script));
    const answer = await execute(command, { cwd: this.#root, input: script, env });
    if (answer.missing) {
      const hint = "Run rmake on a machine that can submit jobs, or set batch.submit in the plan's config.";
      throw backendError(`Cannot submit to ${this.title}: ${answer.complaint}`, hint);
    }
    if (!answer.ok) return { complaint: answer.complaint };
    const id = submittedId(answer.stdout);
    return id ? { id } : { complaint: `The submit command printed no job id: ${JSON.stringify(answer.stdout.trim())}` };
  }

  /** Asks once about all jobs. */
  async list(): Promise<Listing> {
    const answer = await execute(this.#commands.status, { cwd: this.#root });
    if (!answer.ok) return { complaint: answer.complaint };
    const lines = answer.stdout.split("\n").map((line) => line.trim().split(/[\s,]+/));
    return { jobs: new Map(lines.map((words) => [bareId(words[0]), this.#scheduler.read(words)])) };
  }

  /** Cancels a job. Resolves with the command's complaint, if it failed. */
  cancel(id: string): Promise<string | undefined> {
    this.#cancelling ??= { ids: [], done: pause(GATHER_MS).then(() => this.#cancelGathered()) };
    this.#cancelling.ids.push(id);
    return this.#cancelling.done;
  }

  async #cancelGathered(): Promise<string | undefined> {
    const args = this.#cancelling?.ids;
    this.#cancelling = undefined;
    const answer = await execute(this.#commands.cancel, { cwd: this.#root, args });
    const faults = answer.ok ? [] : answer.complaint.split("\n").filter((line) => !ENDED_ANYWAY.test(line));
    return faults.join("\n") || undefined;
  }
}

function checked(name: string, command: unknown): SchedulerCommand {
  const words: unknown[] = Array.isArray(command) ? command : [command];
  if (words[0] && words.every((word) => typeof word === "string")) return command as SchedulerCommand;
  throw backendError(
    `The setting batch.${name} is not a command.`,
    "Give a shell line, or an array of a program and its arguments.",
  );
}

/** The id on the last line: all of it (`17`, `17;cluster`, `17.server`), or the first number of a sentence. */
function submittedId(stdout: string): string | undefined {
  const line = stdout.trim().split("\n").at(-1)?.trim() ?? "";
  const id = /\s/.test(line) ? /\b\d+\b/.exec(line)?.[0] : bareId(line);
  return id && /^\w[\w:/-]*$/.test(id) ? id : undefined;
}

function bareId(word: string): string {
  return word.split(/[.;]/)[0];
}
