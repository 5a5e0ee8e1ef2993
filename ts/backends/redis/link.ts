import type { Queue, QueueOptions } from "bullmq";
import type { Redis } from "ioredis";
import { backendError, messageOf } from "../outcome.ts";
import { atMost, pause } from "../waiting.ts";
import type { Address } from "./address.ts";
import type { Peers } from "./peers.ts";
import { BEAT_MS, Keys, type Message, type Ticket } from "./protocol.ts";

const CONNECT_MS = 10_000;
/** A connection that owes an answer for this long is replaced. BullMQ's blocking reads last 5 s. */
const SOCKET_MS = 30_000;
const SILENCE_MS = 2000;
const CLOSE_MS = 2000;
const NEWLINE = 10;

/** What the owner of a link hears about it. */
export interface Health {
  message(text: string): void;
  /** Called at each beat of an outage with its length so far, in milliseconds. */
  onOutage?(ms: number): void;
}

/** The connections of one run or worker to Redis. They reconnect until closed. */
export class Link {
  readonly id: string;
  readonly address: Address;
  readonly keys: Keys;
  readonly peers: Peers;
  readonly redis: Redis;
  /** Chunks have their own connection, so that they never delay a beat. */
  readonly #bulk: Redis;
  readonly #inbox: Redis;
  readonly #closed = new AbortController();
  #lastError?: string;

  constructor(id: string, address: Address, peers: Peers) {
    this.id = id;
    this.address = address;
    this.keys = new Keys(address.queue);
    this.peers = peers;
    [this.redis, this.#bulk, this.#inbox] = [0, 1, 2].map(() => this.#connection());
  }

  /** Whether Redis is connected now. */
  get up(): boolean {
    return this.#connections().every(({ status }) => status === "ready");
  }

  /** What BullMQ needs for a worker's queue. */
  get queueOptions(): Pick<QueueOptions, "connection" | "prefix" | "skipVersionCheck"> {
    // The version check prints to the console.
    return { connection: this.redis, prefix: this.keys.queues, skipVersionCheck: true };
  }

  /** Connects and subscribes, or throws why not. */
  async open(): Promise<void> {
    const connected = new AbortController();
    const refused = new Promise<never>((_, reject) => {
      this.redis.once("error", reject);
      void pause(CONNECT_MS, connected.signal).then(() => reject(new Error(`no answer in ${CONNECT_MS / 1000} s`)));
    });
    const ready = [this.redis.ping(), this.#bulk.ping(), this.#inbox.subscribe(this.keys.channel(this.id))];
    try {
      await Promise.race([Promise.all(ready), refused]);
    } catch (error) {
      await this.close();
      const hint = "Check that the server runs, and the URL's host, port, password and scheme (rediss:// for TLS).";
      throw backendError(`Cannot use Redis at ${this.address.shown}: ${describe(error)}`, hint);
    } finally {
      connected.abort();
    }
  }

  /** A worker's BullMQ queue. */
  queue(worker: string): Queue<Ticket[]> {
    const options = { ...this.queueOptions, streams: { events: { maxLen: 100 } } };
    // Faults of the connection are reported once, by the beats.
    return new this.peers.Queue<Ticket[]>(worker, options).on("error", () => {});
  }

  /** Removes all that Redis holds about a worker. */
  async erase(worker: string): Promise<void> {
    const queue = this.queue(worker);
    try {
      await this.redis.multi().del(this.keys.state(worker)).srem(this.keys.workers, worker).exec();
      await queue.obliterate({ force: true });
    } finally {
      await queue.close();
    }
  }

  listen(listener: (message: Message, bytes: Buffer) => void): void {
    this.#inbox.on("messageBuffer", (_: Buffer, frame: Buffer) => {
      const end = frame.indexOf(NEWLINE);
      const message = parse<Message>(frame.toString("utf8", 0, end));
      if (message) listener(message, frame.subarray(end + 1));
    });
  }

  /** Publishes a message, which may be lost. */
  send(to: string, message: Message, bytes?: Buffer): void {
    const head = `${JSON.stringify(message)}\n`;
    const [connection, frame] = bytes ? [this.#bulk, Buffer.concat([Buffer.from(head), bytes])] : [this.redis, head];
    if (connection.status === "ready") connection.publish(this.keys.channel(to), frame).catch(() => {});
  }

  /** The states of runs or workers. */
  async states<T>(ids: string[]): Promise<(T | undefined)[]> {
    const texts = ids.length > 0 ? await this.redis.mget(ids.map((id) => this.keys.state(id))) : [];
    return texts.map((text) => (text === null ? undefined : parse<T>(text)));
  }

  /** Calls `beat` again and again until the link is closed or the signal aborts, and tells when that fails. */
  async keepBeating(beat: () => Promise<void>, health: Health, stop: AbortSignal): Promise<void> {
    const signal = AbortSignal.any([stop, this.#closed.signal]);
    // Counted in beats: a process that was suspended must not take that time for an outage.
    let missed = 0;
    const watchdog = setInterval(() => {
      const ms = ++missed * BEAT_MS;
      const why = this.#lastError ?? "no answer";
      if (ms === SILENCE_MS * 2)
        health.message(`Lost Redis at ${this.address.shown} (${why}). Waiting for it to return.`);
      if (ms >= SILENCE_MS * 2) health.onOutage?.(ms);
    }, BEAT_MS);
    signal.addEventListener("abort", () => clearInterval(watchdog));
    while (!signal.aborted) {
      try {
        // Without traffic, a dead subscription would go unnoticed.
        await this.#inbox.ping();
        if (!signal.aborted) await beat();
        if (missed * BEAT_MS >= SILENCE_MS * 2) health.message(`Redis at ${this.address.shown} is back.`);
        [missed, this.#lastError] = [0, undefined];
      } catch (error) {
        this.#lastError = describe(error);
      }
      await pause(BEAT_MS, signal);
    }
    clearInterval(watchdog);
  }

  /** Disconnects, after giving `farewell` a moment if Redis is there. */
  async close(farewell?: () => Promise<unknown>): Promise<void> {
    this.#closed.abort();
    if (farewell && this.redis.status === "ready") await atMost(CLOSE_MS, farewell());
    for (const connection of this.#connections()) connection.disconnect();
  }

  #connections(): Redis[] {
    return [this.redis, this.#bulk, this.#inbox];
  }

  #connection(): Redis {
    const connection = new this.peers.Redis(this.address.url, {
      maxRetriesPerRequest: null,
      retryStrategy: (times) => Math.min(times * 100, BEAT_MS),
      socketTimeout: SOCKET_MS,
      disconnectTimeout: 100,
    });
    return connection.setMaxListeners(0).on("error", (error) => (this.#lastError = describe(error)));
  }
}

// Only the message is safe: an error of ioredis carries its command's arguments, which may be the password.
function describe(error: unknown): string {
  const text = messageOf(error) || (error as NodeJS.ErrnoException).code || "connection failed";
  return text.replace(/,? with args beginning with.*/s, "");
}

function parse<T>(text: string): T | undefined {
  try {
    return JSON.parse(text) as T;
  } catch {
    return undefined;
  }
}
