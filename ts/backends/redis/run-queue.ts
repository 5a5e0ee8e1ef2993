import type { Queue, Worker } from "bullmq";
import type { JobControl, JobResult } from "../../protocol/backend.ts";
import type { Connection } from "./connection.ts";
import { type QueuedJob, queueName, type WorkerIdentity, type WorkerState } from "./protocol.ts";

/** A job without a lock is lost when no worker has listed it for this many heartbeats, time enough to reconnect. */
const MISSED_HEARTBEATS = 8;

/** A job that its run has added and not yet finished with. */
export class OpenJob {
  readonly data: QueuedJob;
  readonly control: JobControl;
  /** Aborted when the job is closed; if its worker has gone, with the words for how. */
  readonly closed: AbortController = new AbortController();
  /** The first answer, or nothing if the job is closed before one comes. */
  readonly result: Promise<JobResult | undefined>;
  answer!: (result?: JobResult) => void;
  worker?: WorkerIdentity;
  /** False once it is answered, its lock has expired, or Redis does not have it. */
  isQueued = true;
  missed = 0;

  constructor(data: QueuedJob, control: JobControl) {
    this.data = data;
    this.control = control;
    this.result = new Promise((resolve) => (this.answer = resolve));
  }
}

/** A run's BullMQ queues, and its open jobs. Only an open job's first answer counts, so a late one is dropped. */
export class RunQueue {
  readonly #connection: Connection;
  /** By name. The consumer takes no job: it is BullMQ's check for expired locks. */
  readonly #queues = new Map<string, { producer: Queue<QueuedJob>; consumer: Worker<QueuedJob> }>();
  readonly #open = new Map<number, OpenJob>();
  #added = 0;
  #announced = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    connection.listen((message) => {
      if (message.type === "left")
        for (const job of this.jobs) if (job.worker?.id === message.worker) this.close(job, "left");
      const job = "number" in message ? this.#open.get(message.number) : undefined;
      if (!job) return;
      if (message.type === "started" || message.type === "result") this.#heardFrom(job, message.worker);
      if (message.type === "progress") job.control.update(message.news);
      if (message.type !== "result") return;
      job.isQueued = false;
      job.answer(message.result);
    });
  }

  get jobs(): OpenJob[] {
    return [...this.#open.values()];
  }

  add(data: Omit<QueuedJob, "run" | "number">, control: JobControl): OpenJob {
    const job = new OpenJob({ ...data, run: this.#connection.id, number: ++this.#added }, control);
    this.#open.set(this.#added, job);
    this.#producer(job)
      .add(data.job.name, job.data, { jobId: bullId(job) })
      .catch((error: unknown) => {
        this.#connection.report(error);
        // The next heartbeat closes it, and its run then adds it again.
        if (!job.worker) Object.assign(job, { isQueued: false, missed: MISSED_HEARTBEATS });
      });
    return job;
  }

  /** Finishes with a job. A worker that still runs it stops. */
  close(job: OpenJob, reason: string = "closed"): void {
    if (!this.#open.delete(job.data.number)) return;
    if (!job.worker) this.#producer(job).remove(bullId(job)).catch(this.#connection.report);
    job.closed.abort(reason);
    job.answer();
  }

  /** Writes the run's state, and lists its queues. Tells whether any of them is new. */
  async publish(): Promise<boolean> {
    const connection = this.#connection;
    const names = [...this.#queues.keys()];
    const state = connection.setState(connection.id, { added: this.#added, open: [...this.#open.keys()] });
    await Promise.all([state, ...names.map((name) => connection.list("queues", name))]);
    const isNew = names.length > this.#announced;
    this.#announced = names.length;
    return isNew;
  }

  /** Closes the jobs that are lost. Called at each heartbeat. */
  review(workers: WorkerState[]): void {
    for (const job of this.#open.values()) job.missed++;
    for (const worker of workers) {
      for (const job of (worker.jobs[this.#connection.id] ?? []).map((number) => this.#open.get(number)))
        if (job) this.#heardFrom(job, worker);
    }
    for (const job of this.#open.values()) {
      if (job.missed < MISSED_HEARTBEATS) continue;
      if (job.isQueued) this.#checkQueued(job).catch(this.#connection.report);
      else this.close(job, "stopped answering");
    }
  }

  /** Stops using the queues, and leaves them in Redis. */
  async disconnect(): Promise<void> {
    await Promise.all([...this.#queues.values()].flatMap((each) => [each.consumer.close(true), each.producer.close()]));
  }

  #heardFrom(job: OpenJob, worker: WorkerIdentity): void {
    if (!job.worker) job.control.update({ host: worker.host });
    job.worker = worker;
    job.missed = 0;
  }

  /** Notices a job that a restart, a failover or an eviction has taken out of its queue. */
  async #checkQueued(job: OpenJob): Promise<void> {
    job.missed = 0;
    if ((await this.#producer(job).getJobState(bullId(job))) === "unknown") this.#drop(job);
  }

  #drop(job: OpenJob | undefined): void {
    if (!job?.isQueued) return;
    job.isQueued = false;
    // The heartbeats that it missed while it waited for a worker do not count.
    if (!job.worker) job.missed = 0;
  }

  #producer({ data }: OpenJob): Queue<QueuedJob> {
    const name = queueName(data.run, data.job.worker);
    let queue = this.#queues.get(name);
    if (!queue) {
      queue = { producer: this.#connection.producer(name), consumer: this.#connection.consumer(name) };
      queue.consumer.on("stalled", (id) => this.#drop(this.#open.get(Number(id.slice(1)))));
      queue.consumer.startStalledCheckTimer().catch(this.#connection.report);
      this.#queues.set(name, queue);
      this.#connection.wake();
    }
    return queue.producer;
  }
}

// BullMQ keeps plain numbers for its own ids.
function bullId({ data }: OpenJob): string {
  return `j${data.number}`;
}
