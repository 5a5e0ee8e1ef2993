// Hands a run's jobs to its back end, and their results to the engine.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { PackedJob, Run } from "../native/binding.d.ts";
import { lazy } from "../native/dist.ts";
import { toCore } from "../native/json.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import { INTERRUPTED } from "../worker/thread.ts";
import type { BackendConfig } from "../protocol/backend-config.ts";
import { attemptOf, jobId, runOf } from "../protocol/job-id.ts";
import { BACKEND_NAMES, isScheduler } from "../protocol/backend-names.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { Stopping, Supervisor } from "./supervisor.ts";
import type { Backend, BackendContext, BackendFactory, Job, JobControl, JobResult } from "../protocol/backend.ts";
import { atMost } from "./waiting.ts";

type Cluster = typeof import("./built-in.ts");

/** How long aborted jobs may take to settle before their back end is closed. */
const STOP_MS = 10_000;

/** Finds a back end by its name or its module's path. */
export async function backendFactory(name: string, planFile: string): Promise<BackendFactory> {
  if (BACKEND_NAMES.includes(name)) return (context) => lazy<Cluster>("cluster").backends[name as "redis"](context);
  const file = resolve(dirname(planFile), name);
  const fail = (message: string, hint: string): RmakeError => new RmakeError({ code: "BACKEND", message, hint });
  if (!existsSync(file))
    throw fail(`There is no back end "${name}".`, `Give threads, ${BACKEND_NAMES.join(", ")}, or a module's path.`);
  const { default: factory } = await lazy<typeof import("../trace/import-module.ts")>("runner").importModule(
    file,
    dirname(planFile),
  );
  if (typeof factory === "function") return factory as BackendFactory;
  throw fail(`${name} is not a back end.`, "Its default export must be a function that returns { run, close }.");
}

export class Dispatcher {
  readonly #run: Run;
  readonly #supervisor: Supervisor;
  readonly #context: BackendContext;
  readonly #factory?: BackendFactory;
  readonly #params: LoadRequest["params"];
  /** The jobs that are running, by the id of their attempt. */
  readonly #jobs: Map<number, { controller: AbortController; isPooled: boolean }> = new Map();
  readonly #unsettled: Set<Promise<void>> = new Set();
  /** Starts the ids of this run's jobs. */
  readonly #tag: string = Math.random().toString(36).slice(2);
  #isClosed: boolean = false;
  #backend?: Promise<Backend>;

  constructor(
    run: Run,
    supervisor: Supervisor,
    { planFile, params }: Pick<LoadRequest, "planFile" | "params">,
    config: BackendConfig & { jobs: number },
    factory?: BackendFactory,
  ) {
    const [valuesFolder, stateFolder] = JSON.parse(run.folders()) as string[];
    const message = (text: string): void => supervisor.emit({ type: "message", text });
    this.#run = run;
    this.#supervisor = supervisor;
    this.#factory = factory;
    this.#params = params;
    this.#context = {
      planFile,
      valuesFolder,
      stateFolder,
      jobs: config.jobs,
      config,
      message,
      revoke: (id, error) => this.#revoke(id, error),
      isCurrent: (result) => result.ok && run.isCurrent(reportOf(result)!),
    };
  }

  /** Cancels the batch jobs of a killed run, unless this run's back end will look whether it can use them. */
  async discardLeftovers(isFinal: boolean): Promise<void> {
    const { stateFolder, config } = this.#context;
    const folder = join(stateFolder, "jobs");
    const mayAdopt = isScheduler(config.backend);
    if (this.#backend || mayAdopt !== isFinal || !existsSync(folder) || readdirSync(folder).length === 0) return;
    await lazy<Cluster>("cluster").discardLeftovers(this.#context);
  }

  /** Starts every job that may start. */
  dispatch(): void {
    const factory = this.#factory;
    for (let next = factory && this.#run.nextJob(); next; next = this.#run.nextJob()) {
      const job = JSON.parse(next.job) as Job;
      job.id = jobId(this.#tag, next.id);
      if (this.#params) job.params = this.#params;
      job.payload = next.payload.toString("base64");
      this.#backend ??= (async () => factory!(this.#context))();
      const attempt = this.#attempt(this.#backend, job, next);
      this.#unsettled.add(attempt);
      void attempt.then(() => this.#unsettled.delete(attempt));
    }
  }

  async #attempt(starting: Promise<Backend>, job: Job, { id, isPooled }: PackedJob): Promise<void> {
    const controller = new AbortController();
    const update: JobControl["update"] = ({ host, ...news }) => {
      if (this.#jobs.has(id)) this.#run.updateJob(id, news, host);
    };
    this.#jobs.set(id, { controller, isPooled });
    let hasStarted = false;
    try {
      const backend = await starting;
      hasStarted = true;
      if (!this.#jobs.has(id)) return;
      this.#finish(id, await backend.run(job, { signal: controller.signal, update }), backend.latency);
    } catch (error) {
      if (!this.#jobs.has(id)) return;
      const { code, hint } = (error ?? {}) as Partial<RmakeError>;
      const { message } = errorData(error);
      if (hasStarted && code !== "BACKEND") this.#fail(id, { kind: "job", message });
      else this.#supervisor.fail(new RmakeError({ code: "BACKEND", message, hint }));
    }
  }

  #finish(id: number, result: JobResult, latency: number = 0): void {
    if (!result.ok) return this.#fail(id, result.error, result.output, reportOf(result));
    if (!this.#jobs.has(id)) return;
    this.#run.finishJob(id, reportOf(result) ?? Buffer.alloc(0), result.output ?? "", latency);
    this.#ended(id);
  }

  #fail(id: number, failure: Failure, output: string = "", report?: Buffer): void {
    if (!this.#jobs.has(id)) return;
    this.#run.failJob(id, toCore(failure), output, report);
    this.#ended(id);
  }

  #ended(id: number): void {
    this.#jobs.delete(id);
    this.dispatch();
    this.#supervisor.wake();
  }

  #revoke(id: string, error: Failure): void {
    if (this.#isClosed || runOf(id) !== this.#tag) return;
    this.#run.revokeJob(attemptOf(id), toCore(error));
    this.#supervisor.wake();
  }

  /** Aborts the jobs that are running. */
  cancel(which: Stopping): void {
    for (const [id, { controller, isPooled }] of this.#jobs) {
      if (isPooled && which !== "all") continue;
      this.#fail(id, INTERRUPTED);
      controller.abort();
    }
  }

  async close(): Promise<void> {
    this.cancel("all");
    await this.discardLeftovers(true);
    if (this.#unsettled.size > 0) await atMost(STOP_MS, Promise.all(this.#unsettled));
    try {
      await (await this.#backend?.catch(() => undefined))?.close();
    } finally {
      this.#isClosed = true;
    }
  }
}

function reportOf({ payload }: JobResult): Buffer | undefined {
  return typeof payload === "string" ? Buffer.from(payload, "base64") : undefined;
}
