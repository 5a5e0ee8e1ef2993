import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { distFile } from "../../native/dist.ts";
import { failure, interrupted, milliseconds } from "../outcome.ts";
import type { BackendContext, JobControl, JobResult } from "../../protocol/backend.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";
import { SchedulerClient } from "./client.ts";
import { JobFolder, type Receipt } from "./folder.ts";
import { follow, type Submitted } from "./follow.ts";
import { jobsFolder } from "./leftovers.ts";
import { Monitor } from "./monitor.ts";
import { phrases, placeholders, plainName, type Request } from "./placeholders.ts";
import type { Listed } from "./schedulers.ts";
import { Template } from "./template.ts";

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
  order: unknown;
  env?: NodeJS.ProcessEnv;
}

/** Runs programs as jobs of one scheduler: the targets of a batch run, or the workers of a queue. */
export class Cluster {
  readonly client: SchedulerClient;
  /** How long a file may take to appear, in milliseconds. */
  readonly latency: number;
  readonly #scheduler: SchedulerName;
  readonly #context: BackendContext;
  readonly #template: Template;
  readonly #monitor: Monitor;
  readonly #said = new Set<string>();
  #lastSubmission: Promise<unknown> = Promise.resolve();

  private constructor(scheduler: SchedulerName, context: BackendContext, template: Template) {
    const { batch } = context.config;
    this.client = new SchedulerClient(scheduler, dirname(context.planFile), batch);
    this.latency = milliseconds("batch.latency", batch?.latency, 30);
    this.#scheduler = scheduler;
    this.#context = context;
    this.#template = template;
    this.#monitor = new Monitor(this.client, milliseconds("batch.poll", batch?.poll, 30), context.message);
  }

  static async open(scheduler: SchedulerName, context: BackendContext): Promise<Cluster> {
    const template = await Template.load(scheduler, dirname(context.planFile), context.config.template);
    return new Cluster(scheduler, context, template);
  }

  /** Submits a job and waits for its end. */
  async run(submission: Submission, control: JobControl): Promise<JobResult> {
    // One submission at a time spares the scheduler a burst of hundreds.
    const turn = this.#lastSubmission.then(() => (control.signal.aborted ? interrupted() : this.#submit(submission)));
    this.#lastSubmission = turn.catch(() => {});
    const submitted = await turn;
    return "ok" in submitted ? submitted : this.finish(submission.request.name, submitted, control);
  }

  /** Waits for the end of a submitted job, and removes its folder. */
  async finish(name: string, job: Submitted, control: JobControl): Promise<JobResult> {
    const title = `${this.client.title} job ${job.id}`;
    control.update({ host: `queued as ${job.id}` });
    const onLongWait = (state: string): void =>
      this.#sayOnce("wait", `${title} (${name}) is still in the queue (${state}).`);
    const ending = await follow(job, control, { monitor: this.#monitor, latency: this.latency, onLongWait });
    try {
      if ("result" in ending) return ending.result;
      if ("aborted" in ending) return await this.#cancel(job);
      // Grid Engine keeps a job that it could not start, and a job missing from a faulty listing may still run.
      await this.client.cancel(job.id);
      return await this.#explain(name, title, job.folder, ending.listed);
    } finally {
      await job.folder.remove();
    }
  }

  close(): void {
    this.#monitor.close();
  }

  async #submit({ request, key, entry, order, env }: Submission): Promise<Submitted | JobResult> {
    this.#checkResources(request);
    const folder = await JobFolder.create(jobsFolder(this.#context.stateFolder));
    let id: string | undefined;
    try {
      const { config, planFile } = this.#context;
      const program = [config.batch?.node ?? process.execPath, distFile(entry)];
      const filled = this.#template.fill(placeholders(request, folder), phrases(program, folder, dirname(planFile)));
      if ("problem" in filled) return failure("job", filled.problem);
      const tagged = this.#template.names.has("job_name");
      const receipt: Receipt = { scheduler: this.#scheduler, name: request.name, key, tagged };
      await folder.write("receipt", receipt);
      await folder.write("order", order);
      await writeFile(folder.script, filled.script, { mode: 0o700 });
      const answer = await this.client.submit(folder, filled.script, {
        ...process.env,
        RMAKE_REDIS: undefined,
        ...env,
      });
      if ("complaint" in answer)
        return failure("job", `${this.client.title} refused the job: ${answer.complaint}`, filled.script);
      await folder.write("receipt", { ...receipt, id: answer.id });
      id = answer.id;
      return { id, folder };
    } finally {
      if (id === undefined) await folder.remove();
    }
  }

  async #cancel({ id }: Submitted): Promise<JobResult> {
    const complaint = await this.client.cancel(id);
    if (complaint) this.#sayOnce(complaint, `${this.client.title} did not cancel every job: ${complaint}`);
    return interrupted();
  }

  async #explain(name: string, title: string, folder: JobFolder, listed: Listed | undefined): Promise<JobResult> {
    const kept = join(this.#context.stateFolder, "logs", `${plainName(name)}.log`);
    await mkdir(dirname(kept), { recursive: true });
    const where = await copyFile(folder.log, kept).then(
      () => `Its log is ${kept}`,
      () => "It wrote no log: it never started, or its machine does not share the project's folder.",
    );
    const how = listed
      ? (ENDINGS[listed.state] ?? `ended in the state ${listed.state}`)
      : "was cancelled, killed or lost";
    const { bytes } = await folder.readLog();
    return failure(
      listed?.state === "TIMEOUT" ? "timeout" : "job",
      `${title} ${how} and left no result. ${where}`,
      bytes.toString(),
    );
  }

  #checkResources({ name, resources }: Request): void {
    for (const key of Object.keys(resources)) {
      if (key === "cores" || this.#template.names.has(key)) continue;
      const remedy = `Add {{ ${key} }} to the file that \`rmake template ${this.#scheduler}\` writes, and pass it with --template.`;
      this.#sayOnce(`resource ${key}`, `The job template ignores the resource "${key}" of ${name}. ${remedy}`);
    }
  }

  #sayOnce(topic: string, text: string): void {
    if (!this.#said.has(topic)) this.#context.message(text);
    this.#said.add(topic);
  }
}
