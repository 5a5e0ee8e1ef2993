import type { Job, JobControl, JobResult, RunnerOptions } from "../../protocol/backend.ts";
import { runOf } from "../../protocol/job-id.ts";
import { Child } from "./child.ts";

/**
 * Runs each job in an idle child process, and starts one when there is none. The shared jobs of a run all go to one.
 * The caller limits how many run.
 */
export class ChildPool {
  readonly #options: RunnerOptions;
  readonly #transient: boolean;
  readonly #all = new Set<Child>();
  readonly #idle: Child[] = [];
  /** By run: the child that has its shared jobs, and how many of those are open. */
  readonly #shared = new Map<string, { child: Child; open: number }>();

  constructor(options: RunnerOptions, transient: boolean = false) {
    this.#options = options;
    this.#transient = transient;
  }

  async run(job: Job, control: Partial<JobControl>): Promise<JobResult> {
    if (job.shared) return this.#runShared(job, control);
    const child = this.#take();
    const result = await child.run(job, control);
    // A command that ran out of time may have left programs running, and they end with its process.
    const timedOut = !result.ok && result.error.kind === "timeout";
    if (child.alive && !timedOut && !this.#transient) this.#idle.push(child);
    else await this.#end(child);
    return result;
  }

  async #runShared(job: Job, control: Partial<JobControl>): Promise<JobResult> {
    const run = runOf(job.id);
    if (!this.#shared.get(run)?.child.alive) {
      for (const [other, { child, open }] of this.#shared) {
        if (open === 0 && this.#shared.delete(other)) this.#idle.push(child);
      }
      this.#shared.set(run, { child: this.#take(), open: 0 });
    }
    const shared = this.#shared.get(run)!;
    shared.open++;
    return shared.child.run(job, control).finally(() => shared.open--);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#all].map((child) => this.#end(child)));
  }

  #take(): Child {
    for (let child = this.#idle.pop(); child; child = this.#idle.pop()) {
      if (child.alive) return child;
      this.#all.delete(child);
    }
    const child = new Child(this.#options);
    this.#all.add(child);
    return child;
  }

  async #end(child: Child): Promise<void> {
    await child.close();
    this.#all.delete(child);
  }
}
