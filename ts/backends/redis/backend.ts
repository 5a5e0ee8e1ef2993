import { setMaxListeners } from "node:events";
import { hasArrived } from "../batch/folder.ts";
import { backendError, failure, interrupted, messageOf, milliseconds } from "../outcome.ts";
import type { Backend, BackendContext, Job, JobControl, JobResult } from "../../protocol/backend.ts";
import { onAbort, until } from "../waiting.ts";
import { addressOf } from "./address.ts";
import { Courier } from "./courier.ts";
import { Desk, type Handed } from "./desk.ts";
import { Launcher } from "./launch.ts";
import { Link } from "./link.ts";
import { Lobby } from "./lobby.ts";
import { endEarlierRuns, markRun, unmarkRun } from "./marker.ts";
import { loadPeers } from "./peers.ts";
import { ENDED, newId, STATE_MS, type Ticket } from "./protocol.ts";
import { type Member, nameOf, Roster } from "./roster.ts";

/** A job that has lost this many workers may be what kills them. */
const MOST_LOSSES = 3;

/** Runs targets on the workers that serve a Redis queue. */
export async function redis(context: BackendContext): Promise<Backend> {
  const { planFile, valuesFolder, stateFolder, config } = context;
  const address = addressOf(planFile, config);
  const patience = milliseconds("redisTimeout", config.redisTimeout, 120);
  const latency = milliseconds("batch.latency", config.batch?.latency, 30);
  const launcher = config.launch === undefined ? undefined : await Launcher.open(config.launch, context);
  const link = new Link(newId(), address, loadPeers(planFile));
  await link.open();
  try {
    await endEarlierRuns(link, stateFolder);
    const marker = await markRun(stateFolder, link.id);
    const store = config.caching === "worker" ? { valuesFolder, marker, latency } : undefined;
    return new RedisBackend(context, link, store, launcher, store || launcher ? latency / 1000 : 0).start(patience);
  } catch (error) {
    await link.close();
    throw error;
  }
}

class RedisBackend implements Backend {
  readonly latency: number;
  readonly #context: BackendContext;
  readonly #link: Link;
  readonly #store: Ticket["store"];
  readonly #launcher?: Launcher;
  readonly #desk: Desk;
  readonly #roster: Roster;
  readonly #lobby: Lobby;
  readonly #courier: Courier;
  /** Aborted at the end, or with the error that ends the run. */
  readonly #over = new AbortController();

  constructor(
    context: BackendContext,
    link: Link,
    store: Ticket["store"],
    launcher: Launcher | undefined,
    latency: number,
  ) {
    this.latency = latency;
    this.#context = context;
    this.#link = link;
    this.#store = store;
    this.#launcher = launcher;
    this.#desk = new Desk(link, store);
    this.#roster = new Roster(link, (member, how) => this.#desk.recall(member, how));
    this.#courier = new Courier(link, (hash) => (this.#desk.needs(hash) ? context.valuesFolder : undefined));
    const members = (): Member[] => this.#roster.members;
    this.#lobby = new Lobby({
      run: link.id,
      address: link.address,
      launching: !!launcher,
      members,
      message: context.message,
    });
    link.listen((message) => message.type === "late" && context.revoke(message.id, message.error));
    setMaxListeners(0, this.#over.signal);
  }

  start(patience: number): this {
    const onOutage = (ms: number): void => {
      if (ms < patience) return;
      const hint = "Finished targets are stored. Start the server and run rmake again, or raise redisTimeout.";
      this.#over.abort(
        backendError(`Gave up on Redis at ${this.#link.address.shown} after ${Math.round(ms / 1000)} s.`, hint),
      );
    };
    void this.#link.keepBeating(() => this.#beat(), { message: this.#context.message, onOutage }, this.#over.signal);
    this.#launcher?.start(this.#link).catch((error: unknown) => this.#over.abort(error));
    return this;
  }

  async run(job: Job, control: JobControl): Promise<JobResult> {
    const stop = new AbortController();
    const forget = [control.signal, this.#over.signal].map((signal) => onAbort(signal, () => stop.abort()));
    try {
      const result = await this.#findResult(job, control, stop.signal);
      if (!result) this.#over.signal.throwIfAborted();
      return result ?? interrupted();
    } finally {
      for (const each of forget) each();
    }
  }

  async close(): Promise<void> {
    this.#over.abort();
    const { id, keys, redis } = this.#link;
    await this.#link.close(async () => {
      await redis.set(keys.state(id), JSON.stringify(ENDED), "PX", STATE_MS);
      await unmarkRun(this.#context.stateFolder, id);
      await this.#roster.close();
    });
    await this.#launcher?.close();
  }

  async #beat(): Promise<void> {
    const { id, keys, redis } = this.#link;
    await redis.set(keys.state(id), JSON.stringify(this.#desk.state), "PX", STATE_MS);
    await this.#roster.refresh();
    this.#launcher?.see(this.#roster.members.map(({ state }) => state.id));
    this.#desk.resend();
    this.#lobby.advance();
  }

  /** Tries worker after worker. Resolves with nothing if the signal aborts. */
  async #findResult(job: Job, control: JobControl, signal: AbortSignal): Promise<JobResult | undefined> {
    const refusers = new Set<Member>();
    let refusal: JobResult | undefined;
    for (let losses = 0; losses < MOST_LOSSES;) {
      const handed = await this.#lobby.wait(job, refusers, signal, (member) => this.#desk.hand(job, control, member));
      if (handed === undefined) return undefined;
      if (handed === "refused") return refusal;
      const { member } = handed;
      const result = await this.#await(handed, signal);
      if (!result && signal.aborted) return undefined;
      if (!result) {
        const next = ++losses < MOST_LOSSES ? " It goes to another." : "";
        this.#context.message(
          `The worker on ${nameOf(member)} ${handed.closed.reason} while it had ${job.name}.${next}`,
        );
      } else if (result.ok || result.error.kind !== "mismatch") {
        return located(result, member);
      } else {
        if (member.refusedAt === undefined)
          this.#context.message(`The worker on ${nameOf(member)} refused ${job.name}. ${result.error.message}`);
        member.refusedAt ??= performance.now();
        refusers.add(member);
        refusal = located(result, member);
      }
    }
    return failure("job", `${MOST_LOSSES} workers in a row were lost while they had this target.`);
  }

  /** The ticket's result, with its value in the store. Nothing if its worker goes or the signal aborts. */
  async #await(handed: Handed, signal: AbortSignal): Promise<JobResult | undefined> {
    const forget = onAbort(signal, () => this.#desk.close(handed));
    try {
      const closed = new Promise<undefined>((resolve) => onAbort(handed.closed, () => resolve(undefined)));
      const result = await Promise.race([handed.result, closed]);
      if (result?.ok && result.value) await this.#receive(handed, result.value);
      return result;
    } catch (error) {
      return handed.closed.aborted
        ? undefined
        : failure("job", `The value did not reach the store: ${messageOf(error)}`);
    } finally {
      forget();
      this.#desk.close(handed);
      this.#lobby.advance();
    }
  }

  async #receive({ member, closed }: Handed, value: { hash: string; size: number }): Promise<void> {
    const { valuesFolder } = this.#context;
    if (!this.#store) return this.#courier.fetch(member.state.id, value, valuesFolder, closed);
    const arrived = await until(() => hasArrived(valuesFolder, value.hash, value.size), this.#store.latency, closed);
    if (!arrived)
      throw new Error(`it did not appear in ${valuesFolder}. If that file system is slow, raise batch.latency.`);
  }
}

/** Adds the worker to a failure that is about its machine and not the command. */
function located(result: JobResult, member: Member): JobResult {
  if (result.ok || !["file", "mismatch", "job", "crash"].includes(result.error.kind)) return result;
  return { ...result, error: { ...result.error, message: `On the worker ${nameOf(member)}: ${result.error.message}` } };
}
