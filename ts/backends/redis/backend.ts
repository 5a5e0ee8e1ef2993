import { setMaxListeners } from "node:events";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { native } from "../../native/addon.ts";
import type { Backend, BackendContext, Job, JobControl, JobResult, ValueFile } from "../../protocol/backend.ts";
import { hasArrived, latencyOf } from "../batch/job-folder.ts";
import { backendError, failure, interrupted, messageOf, milliseconds } from "../outcome.ts";
import { onAbort, until } from "../waiting.ts";
import { addressOf } from "./address.ts";
import { Connection } from "./connection.ts";
import { Launcher } from "./launcher.ts";
import { nameOf, newId, type QueuedJob, type SharedStore, type WorkerIdentity } from "./protocol.ts";
import { endEarlierRuns, endRun, markRun, runFolder } from "./run-marker.ts";
import { type OpenJob, RunQueue } from "./run-queue.ts";
import { ValueTransfer } from "./value-transfer.ts";
import { WorkerList } from "./worker-list.ts";

/** A job that has lost this many workers may be what kills them. */
const MOST_LOSSES = 3;
/** A larger payload travels in chunks, as a value does, so that Redis holds little for each job. */
const PAYLOAD_LIMIT = 128 * 1024;

/** Runs targets on the workers that serve a Redis queue. */
export async function redis(context: BackendContext): Promise<Backend> {
  const { planFile, valuesFolder, stateFolder, config } = context;
  const address = addressOf(planFile, config);
  const timeout = milliseconds("redisTimeout", config.redisTimeout, 120);
  const latency = latencyOf(config.batch);
  const launcher = config.launch === undefined ? undefined : await Launcher.open(config.launch, context);
  const connection = new Connection(newId(), address, planFile, context.message);
  await connection.open();
  try {
    await endEarlierRuns(connection, stateFolder);
    const marker = await markRun(runFolder(stateFolder, connection.id));
    const store = config.caching === "worker" ? { valuesFolder, marker, latency } : undefined;
    return new RedisBackend(context, connection, { timeout, store, launcher, latency });
  } catch (error) {
    await connection.close();
    throw error;
  }
}

/** A run's settings. Times are in milliseconds. */
interface Settings {
  timeout: number;
  latency: number;
  store?: SharedStore;
  launcher?: Launcher;
}

class RedisBackend implements Backend {
  readonly latency: number;
  readonly #context: BackendContext;
  readonly #connection: Connection;
  readonly #settings: Settings;
  readonly #queue: RunQueue;
  readonly #workers: WorkerList;
  readonly #transfer: ValueTransfer;
  /** Aborted at the end, or with the error that ends the run. */
  readonly #over = new AbortController();

  constructor(context: BackendContext, connection: Connection, settings: Settings) {
    const { timeout, latency, store, launcher } = settings;
    this.latency = store || launcher ? latency / 1000 : 0;
    this.#context = context;
    this.#connection = connection;
    this.#settings = settings;
    this.#queue = new RunQueue(connection);
    this.#workers = new WorkerList(connection, context.message);
    this.#transfer = new ValueTransfer(connection, (hash) => this.#locate(hash));
    setMaxListeners(0, this.#over.signal);
    connection.listen((message) => {
      if (message.type === "late") context.revoke(message.id, message.error);
      if (message.type === "started" || message.type === "result") launcher?.noteJoined(message.worker.id);
    });
    const onOutage = (ms: number, why: string): void => {
      const text = `Gave up on Redis at ${connection.address.shown} after ${Math.round(ms / 1000)} s (${why}).`;
      const hint = "Finished targets are stored. Mend the server and run rmake again, or raise redisTimeout.";
      if (ms >= timeout) this.#over.abort(backendError(text, hint));
    };
    void connection.repeat(() => this.#heartbeat(), onOutage, this.#over.signal);
    launcher?.start(connection).catch((error: unknown) => this.#over.abort(error));
  }

  async run(job: Job, control: JobControl): Promise<JobResult> {
    const isLarge = typeof job.payload === "string" && job.payload.length > PAYLOAD_LIMIT;
    try {
      const payloadFile = isLarge ? await this.#writePayload(job) : undefined;
      const result = await this.#runOnWorker(isLarge ? { ...job, payload: null } : job, payloadFile, control);
      if (!result) this.#over.signal.throwIfAborted();
      return result ?? interrupted();
    } finally {
      if (isLarge) await rm(this.#payloadPath(job), { force: true });
    }
  }

  async close(): Promise<void> {
    this.#over.abort();
    const connection = this.#connection;
    const disconnected = this.#queue.disconnect();
    await connection.close(() => disconnected.then(() => endRun(connection, this.#context.stateFolder, connection.id)));
    await this.#settings.launcher?.close();
  }

  async #heartbeat(): Promise<void> {
    const { launcher } = this.#settings;
    const [hasNewQueue, workers] = await Promise.all([this.#queue.publish(), this.#workers.refresh()]);
    for (const { id } of workers) {
      if (hasNewQueue) this.#connection.send(id, { type: "wake" });
      launcher?.noteJoined(id);
    }
    this.#queue.review(workers);
    const waiting = this.#queue.jobs.filter(({ worker }) => !worker);
    for (const job of waiting) if (this.#workers.allRefused(job.data)) this.#queue.close(job);
    this.#workers.explainWait(
      waiting.map(({ data }) => data),
      launcher !== undefined,
    );
  }

  /** Adds the job until a worker gives its result. Resolves with nothing if it is aborted or the run is over. */
  async #runOnWorker(
    job: Job,
    payloadFile: ValueFile | undefined,
    control: JobControl,
  ): Promise<JobResult | undefined> {
    const data = { job, payloadFile, refusedBy: [] as QueuedJob["refusedBy"], store: this.#settings.store };
    const isStopped = (): boolean => control.signal.aborted || this.#over.signal.aborted;
    let refusal: JobResult | undefined;
    for (let losses = 0; !isStopped();) {
      if (this.#workers.allRefused(data)) return refusal;
      const open = this.#queue.add(data, control);
      const result = await this.#resultOf(open);
      const { worker } = open;
      if (!worker || (!result && isStopped())) continue;
      if (!result) {
        const next = ++losses < MOST_LOSSES ? " It goes to another." : "";
        const how = open.closed.signal.reason as string;
        this.#context.message(`The worker on ${nameOf(worker)} ${how} while it had ${job.name}.${next}`);
        if (!next) return failure("job", `${MOST_LOSSES} workers in a row were lost while they had this target.`);
      } else if (!result.ok && result.error.kind === "mismatch") {
        this.#workers.noteRefusal(worker, job.name, result.error.message);
        data.refusedBy = [...data.refusedBy, worker.id];
        refusal = located(result, worker);
      } else return located(result, worker);
    }
    return undefined;
  }

  /** The job's result, with its value in the store. Nothing if the job is closed first. */
  async #resultOf(job: OpenJob): Promise<JobResult | undefined> {
    const close = (): void => this.#queue.close(job);
    const listeners = [job.control.signal, this.#over.signal].map((signal) => onAbort(signal, close));
    try {
      const result = await job.result;
      if (result?.ok && result.value) await this.#receive(job.worker!, result.value, job.closed.signal);
      return result;
    } catch (error) {
      if (job.closed.signal.aborted) return undefined;
      return failure("job", `The value did not reach the store: ${messageOf(error)}`);
    } finally {
      for (const remove of listeners) remove();
      close();
    }
  }

  async #receive(from: WorkerIdentity, value: ValueFile, signal: AbortSignal): Promise<void> {
    const { valuesFolder } = this.#context;
    const { store } = this.#settings;
    if (!store) return this.#transfer.fetch(from.id, value, valuesFolder, signal);
    if (!(await until(() => hasArrived(valuesFolder, value.hash, value.size), store.latency, signal)))
      throw new Error(`it did not appear in ${valuesFolder}. If that file system is slow, raise batch.latency.`);
  }

  /** The file that an open job needs under this hash. */
  #locate(hash: string): string | undefined {
    for (const { job, payloadFile } of this.#queue.jobs.map(({ data }) => data)) {
      if (payloadFile?.hash === hash) return this.#payloadPath(job);
      if (job.values.some((value) => value.hash === hash)) return join(this.#context.valuesFolder, hash);
    }
    return undefined;
  }

  async #writePayload(job: Job): Promise<ValueFile> {
    const bytes = Buffer.from(job.payload as string, "base64");
    await writeFile(this.#payloadPath(job), bytes);
    return { hash: await native.hashFile(this.#payloadPath(job)), size: bytes.length };
  }

  #payloadPath(job: Job): string {
    return join(runFolder(this.#context.stateFolder, this.#connection.id), job.id);
  }
}

/** Adds the worker to a failure that is about its machine and not the command. */
function located(result: JobResult, worker: WorkerIdentity): JobResult {
  if (result.ok || !["file", "mismatch", "job", "crash"].includes(result.error.kind)) return result;
  return { ...result, error: { ...result.error, message: `On the worker ${nameOf(worker)}: ${result.error.message}` } };
}
