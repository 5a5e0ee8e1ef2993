import { isIP } from "node:net";
import type { Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { backendError, messageOf } from "../outcome.ts";
import { atMost, pause } from "../waiting.ts";
import type { Address } from "./address.ts";
import { loadPackages, type Packages } from "./packages.ts";
import { EXPIRY_MS, HEARTBEAT_MS, type Message, type QueuedJob, runOfQueue } from "./protocol.ts";

const CONNECT_MS = 10_000;
/** A socket that owes an answer for this long is replaced. BullMQ's blocking reads last 5 s. */
const SOCKET_MS = 30_000;
/** The user hears of an outage after this long. */
const OUTAGE_MS = 4000;
/** A refused command is repeated within this time, so a server that has refused none since has recovered. */
const REFUSAL_MS = 2000;
const CLOSE_MS = 2000;

const REMEDIES: [RegExp, string][] = [
  [/CROSSSLOT|CLUSTERDOWN|MOVED|cluster mode/, "Redis Cluster is not supported. Use a server without cluster mode."],
  [/NOPERM|can't (run|access|publish)/, "Give the user these rights: ~rmake:* &rmake:* +@all -@dangerous +info"],
  [/OOM/, "Free some of the server's memory, or raise its maxmemory."],
  [/READONLY/, "The server is a replica. The URL must lead to the primary."],
];

/** The connection of one run or worker to Redis. It reconnects until it is closed. */
export class Connection {
  readonly id: string;
  readonly address: Address;
  /** Starts every key and channel. Its number is the version of the protocol. */
  readonly #prefix: string;
  readonly #packages: Packages;
  readonly #tell: (text: string) => void;
  /** Heartbeats have a socket to themselves, so that no job or value can delay one. */
  readonly #sockets: Record<"heartbeat" | "queues" | "outbox" | "inbox", Redis>;
  readonly #closed = new AbortController();
  readonly #told = new Set<string>();
  #woken = new AbortController();
  #error?: { text: string; refusedAt?: number };

  constructor(id: string, address: Address, planFile: string, tell: (text: string) => void) {
    this.id = id;
    this.address = address;
    this.#prefix = `rmake:2:${encodeURIComponent(address.queue)}`;
    this.#packages = loadPackages(planFile);
    this.#tell = tell;
    const [heartbeat, queues, outbox, inbox] = [0, 1, 2, 3].map(() => this.#connect());
    this.#sockets = { heartbeat, queues, outbox, inbox };
    this.listen(({ type }) => type === "wake" && this.wake());
  }

  get isUp(): boolean {
    return Object.values(this.#sockets).every(({ status }) => status === "ready");
  }

  /** What Redis answers, while it refuses commands. */
  get refusal(): string | undefined {
    return performance.now() - (this.#error?.refusedAt ?? -Infinity) < REFUSAL_MS ? this.#error?.text : undefined;
  }

  /** Connects, and tries each kind of command that the queue needs. Throws why the server cannot be used. */
  async open(): Promise<void> {
    const { heartbeat, outbox, inbox } = this.#sockets;
    const connected = new AbortController();
    const failed = new Promise<never>((_, reject) => {
      heartbeat.once("error", reject);
      void pause(CONNECT_MS, connected.signal).then(() => reject(new Error(`no answer in ${CONNECT_MS / 1000} s`)));
    });
    // A cluster refuses a script with keys in different slots, as BullMQ's are.
    const keys = ["a", "b"].map((name) => `${this.#prefix}:probe:${name}`);
    const probes = [
      heartbeat.eval("return redis.call('set', KEYS[1], '', 'px', 1)", keys.length, ...keys),
      outbox.publish(`${this.#prefix}:probe`, ""),
      inbox.subscribe(`${this.#prefix}:to:${this.id}`),
    ];
    try {
      await Promise.race([Promise.all(probes), failed]);
    } catch (error) {
      await this.close();
      const hint = "Check that the server runs, and the URL's host, port, password and scheme (rediss:// for TLS).";
      const text = describe(error);
      throw backendError(`Cannot use Redis at ${this.address.shown}: ${text}`, remedyFor(text) ?? hint);
    } finally {
      connected.abort();
    }
  }

  /** Takes every error of Redis and BullMQ. The user hears of a refusal at once, and of an outage if it lasts. */
  readonly report = (error: unknown): void => {
    const text = describe(error);
    const { name, code } = error as NodeJS.ErrnoException;
    // An error with a code is the network's, or BullMQ's for a job that is gone. The heartbeats deal with both.
    const isRefusal = name === "ReplyError" || (code === undefined && !/connect|socket|stream/i.test(text));
    if (isRefusal || !this.refusal) this.#error = { text, refusedAt: isRefusal ? performance.now() : undefined };
    if (!isRefusal || this.#told.has(text) || this.#closed.signal.aborted) return;
    this.#told.add(text);
    this.#tell(`Redis at ${this.address.shown} refused a command: ${text} ${remedyFor(text) ?? ""}`.trim());
  };

  /** The adding end of a BullMQ queue. */
  producer(name: string): Queue<QueuedJob> {
    const options = { ...this.#queueOptions(), streams: { events: { maxLen: 100 } } };
    return new this.#packages.Queue<QueuedJob>(name, options).on("error", this.report);
  }

  /** The taking end of a BullMQ queue. It takes a job only when asked. */
  consumer(name: string): Worker<QueuedJob> {
    const timing = { lockDuration: EXPIRY_MS, stalledInterval: 2 * HEARTBEAT_MS };
    const options = { ...this.#queueOptions(), ...timing, removeOnComplete: { count: 0 } };
    return new this.#packages.Worker<QueuedJob>(name, null, options).on("error", this.report);
  }

  /** Removes a run's queues, with their jobs. */
  async removeQueues(run: string): Promise<void> {
    for (const name of (await this.members("queues")).filter((each) => runOfQueue(each) === run)) {
      const queue = this.producer(name);
      await queue.obliterate({ force: true }).finally(() => queue.close());
      await this.unlist("queues", name);
    }
  }

  /** The ids of the project's workers, or the names of its runs' queues. */
  members(set: "workers" | "queues"): Promise<string[]> {
    return this.#sockets.heartbeat.smembers(`${this.#prefix}:${set}`);
  }

  async list(set: "workers" | "queues", member: string): Promise<void> {
    await this.#sockets.heartbeat.sadd(`${this.#prefix}:${set}`, member);
  }

  async unlist(set: "workers" | "queues", member: string): Promise<void> {
    await this.#sockets.heartbeat.srem(`${this.#prefix}:${set}`, member);
  }

  /** The states of runs or workers. */
  async states<T>(ids: string[]): Promise<(T | undefined)[]> {
    const keys = ids.map((id) => `${this.#prefix}:state:${id}`);
    const texts = keys.length > 0 ? await this.#sockets.heartbeat.mget(keys) : [];
    return texts.map((text) => (text === null ? undefined : parse<T>(text)));
  }

  async setState(id: string, state: object): Promise<void> {
    await this.#sockets.heartbeat.set(`${this.#prefix}:state:${id}`, JSON.stringify(state), "PX", EXPIRY_MS);
  }

  listen(listener: (message: Message, bytes: Buffer) => void): void {
    this.#sockets.inbox.on("messageBuffer", (_: Buffer, frame: Buffer) => {
      const end = frame.indexOf("\n");
      const message = parse<Message>(frame.toString("utf8", 0, end));
      if (message) listener(message, frame.subarray(end + 1));
    });
  }

  /** Publishes a message to a run or a worker. */
  send(to: string, message: Message, bytes?: Buffer): void {
    const { outbox } = this.#sockets;
    const head = `${JSON.stringify(message)}\n`;
    const frame = bytes ? Buffer.concat([Buffer.from(head), bytes]) : head;
    if (outbox.status === "ready") outbox.publish(`${this.#prefix}:to:${to}`, frame).catch(this.report);
  }

  /** Brings the next heartbeat forward. */
  wake(): void {
    this.#woken.abort();
  }

  /** Calls `heartbeat` until the signal aborts. While Redis fails, `onOutage` hears for how many ms, and why. */
  async repeat(
    heartbeat: () => Promise<void>,
    onOutage: (ms: number, why: string) => void,
    signal: AbortSignal,
  ): Promise<void> {
    // Counted in ticks: a process that was suspended must not take that time for an outage.
    let outage = 0;
    const clock = setInterval(() => {
      outage += HEARTBEAT_MS;
      const why = this.#error?.text ?? "no answer";
      if (outage === OUTAGE_MS) this.#tell(`Lost Redis at ${this.address.shown} (${why}). Waiting for it to return.`);
      if (outage >= OUTAGE_MS) onOutage(outage, why);
    }, HEARTBEAT_MS);
    signal.addEventListener("abort", () => (clearInterval(clock), this.wake()));
    while (!signal.aborted) {
      this.#woken = new AbortController();
      try {
        // Without traffic, a dead subscription would go unnoticed.
        if (this.isUp) this.#sockets.inbox.ping().catch(this.report);
        await heartbeat();
        if (this.isUp && !this.refusal) {
          if (outage >= OUTAGE_MS) this.#tell(`Redis at ${this.address.shown} is back.`);
          if (outage >= OUTAGE_MS) this.#told.clear();
          [outage, this.#error] = [0, undefined];
        }
      } catch (error) {
        this.report(error);
      }
      await pause(HEARTBEAT_MS, this.#woken.signal);
    }
    clearInterval(clock);
  }

  /** Disconnects, after giving `cleanUp` a moment if Redis is there. */
  async close(cleanUp?: () => Promise<unknown>): Promise<void> {
    if (cleanUp && this.isUp) await atMost(CLOSE_MS, cleanUp().catch(this.report));
    this.#closed.abort();
    for (const socket of Object.values(this.#sockets)) socket.disconnect();
  }

  // BullMQ's check of the version prints to the console.
  #queueOptions(): { connection: Redis; prefix: string; skipVersionCheck: true } {
    return { connection: this.#sockets.queues, prefix: `${this.#prefix}:queue`, skipVersionCheck: true };
  }

  #connect(): Redis {
    const { protocol, hostname } = new URL(this.address.url);
    const socket = new this.#packages.Redis(this.address.url, {
      tls: protocol === "rediss:" && !isIP(hostname.replace(/^\[|\]$/g, "")) ? { servername: hostname } : undefined,
      maxRetriesPerRequest: null,
      retryStrategy: (times) => Math.min(times * 100, HEARTBEAT_MS),
      socketTimeout: SOCKET_MS,
      disconnectTimeout: 100,
      reconnectOnError: ({ message }) => {
        if (!message.includes("READONLY")) return false;
        // After a failover the URL leads to the new primary. A replica still takes messages, so every socket must move.
        for (const each of Object.values(this.#sockets)) if (each.status === "ready") each.disconnect(true);
        return true;
      },
    });
    // Until the first connection is made, `open` reports the errors.
    socket.setMaxListeners(0).on("error", (error) => (this.#error ??= { text: describe(error) }));
    return socket.once("ready", () => socket.on("error", this.report));
  }
}

function remedyFor(text: string): string | undefined {
  return REMEDIES.find(([pattern]) => pattern.test(text))?.[1];
}

// Only the message is safe: an error of ioredis carries its command's arguments, which may be the password.
function describe(error: unknown): string {
  const text = messageOf(error) || (error as NodeJS.ErrnoException).code || "connection failed";
  return text.replace(/(,? with args beginning with| script: \w{40}).*/s, "");
}

function parse<T>(text: string): T | undefined {
  try {
    return JSON.parse(text) as T;
  } catch {
    return undefined;
  }
}
