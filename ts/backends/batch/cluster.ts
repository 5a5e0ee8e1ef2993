import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { distFile } from "../../native/dist.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";
import type { BackendContext, JobControl, JobResult } from "../../protocol/backend.ts";
import { saveOwnVariables } from "../../protocol/job-variables.ts";
import { failure, interrupted, milliseconds } from "../outcome.ts";
import { pause } from "../waiting.ts";
import { awaitJob } from "./await-job.ts";
import { JobFolder, latencyOf, type Receipt } from "./job-folder.ts";
import { jobsFolder } from "./leftovers.ts";
import { placeholders, plainName, type Request } from "./placeholders.ts";
import { SchedulerClient, type SubmittedJob } from "./scheduler-client.ts";
import { type JobStatus, NO_ANSWER, QUEUE_FULL } from "./schedulers.ts";
import { StatusPoller } from "./status-poller.ts";
import { Template } from "./template.ts";

const FIRST_RESUBMIT_MS = 1000;
const LONGEST_RESUBMIT_MS = 30_000;
const REMINDER_MS = 300_000;

const ENDINGS: Record<string, string> = {
  CANCELLED: "was cancelled",
  TIMEOUT: "reached the scheduler's time limit",
  OUT_OF_MEMORY: "ran out of memory",
};

/** A program of rmake's to run as a batch job. */
export interface Submission {
  request: Request;
  key?: string;
  /** The bundle in `dist/`. Its one argument is the job's folder. */
  entry: string;
  /** What the program finds in its folder. */
  spec: unknown;
  env?: NodeJS.ProcessEnv;
}

/** Runs programs as jobs of one scheduler: the targets of a batch run, or the workers of a queue. */
export class Cluster {
  readonly client: SchedulerClient;
  /** How long a file may take to appear, in milliseconds. */
  readonly latency: number;
  readonly #scheduler: SchedulerName;
  readonly #title: string;
  readonly #context: BackendContext;
  readonly #template: Template;
  readonly #poller: StatusPoller;
  /** When the user was last told of each topic. */
  readonly #toldAt = new Map<string, number>();
  #lastSubmission: Promise<unknown> = Promise.resolve();

  private constructor(scheduler: SchedulerName, context: BackendContext, template: Template) {
    const { batch } = context.config;
    this.client = new SchedulerClient(scheduler, dirname(context.planFile), batch);
    this.latency = latencyOf(batch);
    this.#scheduler = scheduler;
    this.#title = this.client.scheduler.title;
    this.#context = context;
    this.#template = template;
    const interval = batch?.poll === undefined ? undefined : milliseconds("batch.poll", batch.poll, 0);
    this.#poller = new StatusPoller(this.client, interval, (error) => {
      const text = `${this.#title} does not tell the state of its jobs; still waiting for them. ${error}`;
      this.#tell("status", text, REMINDER_MS);
    });
  }

  static async open(scheduler: SchedulerName, context: BackendContext): Promise<Cluster> {
    const template = await Template.load(scheduler, dirname(context.planFile), context.config.template);
    return new Cluster(scheduler, context, template);
  }

  /** Submits a job and waits for its end. */
  async run(submission: Submission, control: JobControl): Promise<JobResult> {
    // One submission at a time spares the scheduler a burst of hundreds.
    const turn = this.#lastSubmission.then(() => this.#submit(submission, control.signal));
    this.#lastSubmission = turn.catch(() => {});
    const submitted = await turn;
    return "ok" in submitted ? submitted : this.finish(submission.request.name, submitted, control);
  }

  /** Waits for the end of a submitted job, and removes its folder. */
  async finish(name: string, job: SubmittedJob, control: JobControl): Promise<JobResult> {
    const title = `${this.#title} job ${job.id}${job.cluster === undefined ? "" : ` on ${job.cluster}`}`;
    control.update({ host: `queued as ${job.id}` });
    const onLongWait = (state: string): void =>
      this.#tell("wait", `${title} (${name}) is still in the queue (${state}).`);
    const end = await awaitJob(job, control, { poller: this.#poller, latency: this.latency, onLongWait });
    try {
      if ("result" in end) return end.result;
      // Grid Engine keeps a job that it could not start. One that is not listed stops when its folder is removed.
      if ("aborted" in end || end.status?.phase === "stopped") {
        const error = await this.client.cancel(job);
        if (error) this.#tell(error, `${this.#title} did not cancel every job: ${error}`);
      }
      return "aborted" in end ? interrupted() : await this.#explain(name, title, job.folder, end.status);
    } finally {
      await job.folder.remove();
    }
  }

  close(): void {
    this.#poller.close();
  }

  /** Submits until the scheduler accepts the job, or refuses it for a reason that waiting will not mend. */
  async #submit(submission: Submission, signal: AbortSignal): Promise<SubmittedJob | JobResult> {
    for (let ms = FIRST_RESUBMIT_MS; !signal.aborted; ms = Math.min(ms * 2, LONGEST_RESUBMIT_MS)) {
      // Each try has its own folder, so a job that was accepted unnoticed finds nothing to do.
      const folder = await JobFolder.create(jobsFolder(this.#context.stateFolder));
      let outcome: SubmittedJob | JobResult | undefined;
      try {
        outcome = await this.#trySubmit(submission, folder, () => pause(ms, signal));
        if (outcome) return outcome;
      } finally {
        if (!outcome || "ok" in outcome) await folder.remove();
      }
    }
    return interrupted();
  }

  /** Resolves with nothing, after `wait`, if the scheduler cannot take the job now. */
  async #trySubmit(
    { request, key, entry, spec, env }: Submission,
    folder: JobFolder,
    wait: () => Promise<void>,
  ): Promise<SubmittedJob | JobResult | undefined> {
    const { config, planFile } = this.#context;
    this.#checkResources(request);
    const program = [config.batch?.node ?? process.execPath, distFile(entry)];
    const filled = this.#template.fill(
      placeholders(request, program, folder, dirname(planFile), this.client.scheduler),
    );
    if ("problem" in filled) return failure("job", filled.problem);
    const tagged = this.#template.names.has("job_name");
    const receipt: Receipt = { scheduler: this.#scheduler, name: request.name, key, tagged };
    await folder.write("receipt", receipt);
    await folder.write("spec", spec);
    await writeFile(folder.script, filled.script, { mode: 0o700 });
    const variables = { ...process.env, ...saveOwnVariables(process.env), RMAKE_REDIS: undefined, ...env };
    let accepted = await this.client.submit(folder, filled.script, variables);
    if ("error" in accepted) {
      const { error } = accepted;
      if (!QUEUE_FULL.test(error) && !NO_ANSWER.test(error))
        return failure("job", `${this.#title} refused the job: ${error}`, filled.script);
      this.#tell("submit", `${this.#title} cannot take a job now; waiting to submit again. ${error}`, REMINDER_MS);
      await wait();
      const id = NO_ANSWER.test(error) ? await this.client.find(folder) : undefined;
      if (id === undefined) return undefined;
      accepted = { id };
    }
    await folder.write("receipt", { ...receipt, ...accepted });
    return { ...accepted, folder, tagged };
  }

  async #explain(name: string, title: string, folder: JobFolder, status: JobStatus | undefined): Promise<JobResult> {
    const kept = join(this.#context.stateFolder, "logs", `${plainName(name)}.log`);
    await mkdir(dirname(kept), { recursive: true });
    const where = await copyFile(folder.log, kept).then(
      () => `Its log is ${kept}`,
      () => "It wrote no log: it never started, or its machine does not share the project's folder.",
    );
    const how = status
      ? (ENDINGS[status.state] ?? `ended in the state ${status.state}`)
      : "was cancelled, killed or lost";
    const { bytes } = await folder.readLog();
    const kind = status?.state === "TIMEOUT" ? "timeout" : "job";
    return failure(kind, `${title} ${how} and left no result. ${where}`, bytes.toString());
  }

  #checkResources({ name, resources }: Request): void {
    for (const key of Object.keys(resources)) {
      if (key === "cores" || this.#template.names.has(key)) continue;
      const remedy = `Add {{ ${key} }} to the file that \`rmake template ${this.#scheduler}\` writes, and pass it with --template.`;
      this.#tell(`resource ${key}`, `The job template ignores the resource "${key}" of ${name}. ${remedy}`);
    }
  }

  /** Tells the user, unless they heard of the topic within `repeatAfter` milliseconds. */
  #tell(topic: string, text: string, repeatAfter: number = Infinity): void {
    if (performance.now() - (this.#toldAt.get(topic) ?? -Infinity) < repeatAfter) return;
    this.#toldAt.set(topic, performance.now());
    this.#context.message(text);
  }
}
