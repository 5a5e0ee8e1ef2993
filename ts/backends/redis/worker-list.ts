import type { Connection } from "./connection.ts";
import { nameOf, type QueuedJob, type WorkerIdentity, type WorkerState } from "./protocol.ts";

const FIRST_NOTICE_MS = 1500;
const REMINDER_MS = 60_000;
/** After a worker's first refusal, how long others have to join before jobs fail for lack of the right code. */
const JOIN_MS = 3000;

/** The states of the project's live workers. */
export async function readWorkers(connection: Connection): Promise<WorkerState[]> {
  const ids = await connection.members("workers");
  const states = await connection.states<WorkerState>(ids);
  // A worker that is only silent lists itself again.
  await Promise.all(ids.filter((_, index) => !states[index]).map((id) => connection.unlist("workers", id)));
  return states.filter((state) => state !== undefined);
}

/** The workers that may serve a run. It tells the user why a job waits; BullMQ decides which worker gets it. */
export class WorkerList {
  readonly #connection: Connection;
  readonly #tell: (text: string) => void;
  /** When each worker first refused a job, by id. */
  readonly #refusedAt = new Map<string, number>();
  /** For each reason to wait that holds now, when to give it next. */
  #notices = new Map<string, number>();
  #workers: WorkerState[] = [];

  constructor(connection: Connection, tell: (text: string) => void) {
    this.#connection = connection;
    this.#tell = tell;
  }

  async refresh(): Promise<WorkerState[]> {
    const run = this.#connection.id;
    this.#workers = (await readWorkers(this.#connection)).filter(({ only = run }) => only === run);
    return this.#workers;
  }

  noteRefusal(worker: WorkerIdentity, target: string, why: string): void {
    if (this.#refusedAt.has(worker.id)) return;
    this.#refusedAt.set(worker.id, performance.now());
    this.#tell(`The worker on ${nameOf(worker)} refused ${target}. ${why}`);
  }

  /** Whether every worker that could take the job has refused it. */
  allRefused({ job, refusedBy }: Pick<QueuedJob, "job" | "refusedBy">): boolean {
    const able = this.#withLabel(job.worker);
    const hasRefused = (id: string): boolean =>
      refusedBy.includes(id) && performance.now() - this.#refusedAt.get(id)! > JOIN_MS;
    return able.length > 0 && able.every(({ id }) => hasRefused(id));
  }

  /** Tells the user of labels that no worker has, and of workers that Redis refuses. */
  explainWait(waiting: QueuedJob[], isLaunching: boolean): void {
    const { queue, shown } = this.#connection.address;
    const reasons = new Map<string, string>();
    for (const worker of this.#workers)
      if (worker.error) reasons.set(worker.id, `Redis refuses the worker on ${nameOf(worker)}: ${worker.error}`);
    for (const [label, name] of new Map(waiting.toReversed().map(({ job }) => [job.worker, job.name]))) {
      if (this.#withLabel(label).length > 0) continue;
      const who = label === undefined ? "No worker" : `No worker with the label ${label}`;
      const command = `rmake worker --redis URL${label === undefined ? "" : ` --label ${label}`}`;
      const text = `${who} serves the queue "${queue}" at ${shown}, so ${name} waits. Start one with \`${command}\`.`;
      reasons.set(who, isLaunching && label === undefined ? "Waiting for the launched workers to start." : text);
    }
    const [now, before] = [performance.now(), this.#notices];
    this.#notices = new Map();
    for (const [topic, text] of reasons) {
      const due = before.get(topic) ?? now + FIRST_NOTICE_MS;
      this.#notices.set(topic, now >= due ? now + REMINDER_MS : due);
      if (now >= due) this.#tell(text);
    }
  }

  #withLabel(label: string | undefined): WorkerState[] {
    return this.#workers.filter(({ labels }) => label === undefined || labels.includes(label));
  }
}
