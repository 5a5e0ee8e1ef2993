import type { Job, JobControl, JobResult, RunnerOptions } from "../../protocol/backend.ts";
import { Child } from "./child.ts";

/** Runs each job in an idle child process, and starts one when there is none. The caller limits how many run. */
export class ChildPool {
  readonly #options: RunnerOptions;
  readonly #transient: boolean;
  readonly #all = new Set<Child>();
  readonly #idle: Child[] = [];

  constructor(options: RunnerOptions, transient: boolean = false) {
    this.#options = options;
    this.#transient = transient;
  }

  async run(job: Job, control: Partial<JobControl>): Promise<JobResult> {
    const child = this.#take();
    const result = await child.run(job, control);
    // A command that ran out of time may have left programs running, and they end with its process.
    const timedOut = !result.ok && result.error.kind === "timeout";
    if (child.alive && !timedOut && !this.#transient) this.#idle.push(child);
    else await this.#end(child);
    return result;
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
