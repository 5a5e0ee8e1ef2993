import { type ChildProcess, spawn } from "node:child_process";
import { dirname } from "node:path";
import { conditionFlags } from "../../native/conditions.ts";
import { distFile } from "../../native/dist.ts";
import { failure, interrupted, OUTPUT_LIMIT } from "../outcome.ts";
import type { Job, JobControl, JobResult, Runner, RunnerOptions } from "../../protocol/backend.ts";
import { spared } from "../../protocol/spared.ts";
import { atMost, onAbort } from "../waiting.ts";
import { HAS_GROUPS, killGroup, killLeftovers } from "../../native/kill.ts";
import type { ToChild, FromChild, Setup } from "./protocol.ts";

/** How long a child may take to stop by itself. */
const GRACE_MS = 3000;
/** How long to wait for a dead child's last words, which a process that left its group could delay for ever. */
const DRAIN_MS = 500;

interface RunningJob {
  control: Partial<JobControl>;
  finish(result: JobResult): void;
  /** All that the job has printed, for the message of a crash. */
  output: string;
  /** The part of it that went straight to the process's descriptors, which the runner does not see. */
  direct: string;
}

/** A runner in a process of its own, so that a native crash costs only its own jobs. */
export class Child implements Runner {
  readonly #process: ChildProcess;
  readonly #ended: Promise<void>;
  readonly #onLate: RunnerOptions["onLate"];
  readonly #jobs: Map<string, RunningJob> = new Map();
  #alive = true;

  constructor({ planFile, valuesFolder, latency, onLate }: RunnerOptions) {
    const setup: Setup = { planFile, valuesFolder, latency, hearsLate: onLate !== undefined };
    this.#onLate = onLate;
    this.#process = spawn(process.execPath, [...conditionFlags(), distFile("process.cjs"), JSON.stringify(setup)], {
      cwd: dirname(planFile),
      detached: HAS_GROUPS,
      stdio: ["ignore", "pipe", "pipe", "ipc"],
      windowsHide: true,
    });
    this.#process.on("message", (message: FromChild) => this.#receive(message));
    for (const stream of this.#streams()) stream.setEncoding("utf8").on("data", (text: string) => this.#print(text));
    this.#ended = this.#awaitEnd();
  }

  /** False once the process has ended or been told to. */
  get alive(): boolean {
    return this.#alive;
  }

  async run(job: Job, control: Partial<JobControl> = {}): Promise<JobResult> {
    if (control.signal?.aborted) return interrupted();
    const result = new Promise<JobResult>((finish) =>
      this.#jobs.set(job.id, { control, finish, output: "", direct: "" }),
    );
    this.#send({ type: "run", job });
    const forget = onAbort(control.signal, () => void this.#abort(job, result));
    try {
      return await result;
    } finally {
      forget();
    }
  }

  async close(): Promise<void> {
    this.#alive = false;
    if (this.#process.connected) this.#process.disconnect();
    await atMost(GRACE_MS, this.#ended);
    this.#kill();
    await this.#ended;
  }

  async #abort({ id, shared }: Job, result: Promise<JobResult>): Promise<void> {
    this.#alive &&= shared === true;
    this.#send({ type: "abort", id });
    await atMost(GRACE_MS, result);
    if (!shared || this.#jobs.has(id)) this.#kill();
  }

  #kill(): void {
    const { pid, exitCode, signalCode } = this.#process;
    if (exitCode === null && signalCode === null) killGroup(pid);
  }

  #streams(): NonNullable<ChildProcess["stdout"]>[] {
    return [this.#process.stdout, this.#process.stderr].filter((stream) => stream != null);
  }

  #send(message: ToChild): void {
    // A failed send means that the child is dead, which its exit reports.
    if (this.#process.connected) this.#process.send(message, () => {});
  }

  #receive(message: FromChild): void {
    if (message.type === "late") return this.#onLate?.(message.id, message.error);
    const job = this.#jobs.get(message.id);
    if (!job) return;
    if (message.type === "news") return this.#tell(job, message.news);
    // What was written to a pipe before the result is read in this turn of the event loop.
    setImmediate(() => {
      const { id, result } = message;
      this.#jobs.delete(id);
      job.finish(job.direct ? { ...result, output: result.output + job.direct } : result);
    });
  }

  /** The descriptors do not tell which job wrote to them, so of several the oldest is taken to have. */
  #print(text: string): void {
    const job = this.#jobs.values().next().value;
    if (!job) return;
    job.direct = (job.direct + text).slice(-OUTPUT_LIMIT);
    this.#tell(job, { output: text });
  }

  #tell(job: RunningJob, news: Parameters<JobControl["update"]>[0]): void {
    if (news.output) job.output = (job.output + news.output).slice(-OUTPUT_LIMIT);
    job.control.update?.(news);
  }

  async #awaitEnd(): Promise<void> {
    const drained = Promise.all(this.#streams().map((stream) => new Promise((done) => stream.once("close", done))));
    const how = await new Promise<string>((done) => {
      this.#process.on("error", (error) => done(`could not run (${error.message})`));
      this.#process.on("exit", (code, signal) =>
        done(signal ? `was killed by ${signal}` : `exited with status ${code}`),
      );
    });
    this.#alive = false;
    killLeftovers(this.#process.pid);
    await atMost(DRAIN_MS, drained);
    for (const stream of this.#streams()) stream.destroy();
    for (const { control, finish, output } of this.#jobs.values()) {
      if (control.signal?.aborted) finish(interrupted());
      else if (this.#jobs.size > 1) finish({ ok: false, error: spared(false), output });
      else finish(failure("crash", `The process that ran the command ${how}.`, output));
    }
    this.#jobs.clear();
  }
}
