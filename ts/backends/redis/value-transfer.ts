import { mkdir, open, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { native } from "../../native/addon.ts";
import { messageOf } from "../outcome.ts";
import type { ValueFile } from "../../protocol/backend.ts";
import { pause } from "../waiting.ts";
import type { Connection } from "./connection.ts";
import { type Message, newId } from "./protocol.ts";

// A receiver has at most 4 MiB on its way, half of what Redis lets a subscriber fall behind for long.
const CHUNK_BYTES = 512 * 1024;
const CHUNKS_AT_ONCE = 8;
const ASK_AGAIN_MS = 3000;
const MOST_ASKS = 20;

type Chunk = Extract<Message, { type: "chunk" }>;

/** Copies value files between machines. The receiver asks for each chunk, so Redis never holds a whole value. */
export class ValueTransfer {
  readonly #connection: Connection;
  readonly #locate: (hash: string) => string | undefined;
  readonly #wanted = new Map<string, (chunk: Chunk, bytes: Buffer) => void>();
  /** Files whose content has been checked against their names. */
  readonly #checked = new Set<string>();
  #lastFetch: Promise<unknown> = Promise.resolve();
  #received = 0;

  /** `locate` gives the file of a value that others may have. */
  constructor(connection: Connection, locate: (hash: string) => string | undefined) {
    this.#connection = connection;
    this.#locate = locate;
    connection.listen((message, bytes) => {
      if (message.type === "want") void this.#serve(message);
      if (message.type === "chunk") this.#wanted.get(`${message.hash} ${message.offset}`)?.(message, bytes);
    });
  }

  /** Makes sure that `folder` has the value, fetching it from a run or worker if not. */
  async fetch(from: string, value: ValueFile, folder: string, signal: AbortSignal): Promise<void> {
    if (!/^[\da-f]{32}$/.test(value.hash)) throw new Error(`${JSON.stringify(value.hash)} is not a hash.`);
    const file = join(folder, value.hash);
    if (await this.#holds(file, value)) return;
    const turn = this.#lastFetch.then(async () => {
      if (!(await this.#holds(file, value))) await this.#download(from, value, folder, signal);
    });
    this.#lastFetch = turn.catch(() => {});
    await turn;
  }

  /** Has every file checked again before its next use. */
  forgetChecks(): void {
    this.#checked.clear();
  }

  async #holds(file: string, { hash, size }: ValueFile): Promise<boolean> {
    if ((await stat(file).catch(() => undefined))?.size !== size) return false;
    if (!this.#checked.has(file) && (await native.hashFile(file)) !== hash) return false;
    this.#checked.add(file);
    return true;
  }

  async #download(from: string, { hash, size }: ValueFile, folder: string, stop: AbortSignal): Promise<void> {
    await mkdir(folder, { recursive: true });
    const part = join(folder, `${hash}.${newId()}.tmp`);
    const file = await open(part, "wx");
    const failed = new AbortController();
    const signal = AbortSignal.any([stop, failed.signal]);
    let next = 0;
    const fetchChunks = async (): Promise<void> => {
      while (next < size) {
        const offset = next;
        next += CHUNK_BYTES;
        const bytes = await this.#ask(from, hash, offset, signal);
        // A write to a full disk is short first, and fails the second time.
        for (let done = 0; done < bytes.length;)
          done += (await file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
      }
    };
    try {
      await Promise.all(
        Array.from({ length: CHUNKS_AT_ONCE }, () => fetchChunks().catch((error: unknown) => failed.abort(error))),
      );
      await file.close();
      signal.throwIfAborted();
      if ((await native.hashFile(part)) !== hash) throw new Error("its content does not match its hash");
      await rename(part, join(folder, hash));
      this.#checked.add(join(folder, hash));
    } finally {
      await rm(part, { force: true });
    }
  }

  async #ask(from: string, hash: string, offset: number, signal: AbortSignal): Promise<Buffer> {
    const key = `${hash} ${offset}`;
    const answered = new AbortController();
    let answer: { error?: string; bytes: Buffer } | undefined;
    this.#wanted.set(key, ({ error }, bytes) => {
      answer = { error, bytes };
      this.#received++;
      answered.abort();
    });
    const wake = (): void => answered.abort();
    signal.addEventListener("abort", wake);
    try {
      // While other chunks arrive, this one is merely behind them.
      for (let asks = 0, seen = this.#received; !answer;) {
        signal.throwIfAborted();
        if (seen === this.#received) {
          if (this.#connection.isUp && ++asks > MOST_ASKS) throw new Error("its chunks do not arrive");
          this.#connection.send(from, { type: "want", from: this.#connection.id, hash, offset });
        }
        seen = this.#received;
        await pause(ASK_AGAIN_MS, answered.signal);
      }
    } finally {
      signal.removeEventListener("abort", wake);
      this.#wanted.delete(key);
    }
    if (answer.error) throw new Error(answer.error);
    return answer.bytes;
  }

  async #serve({ from, hash, offset }: Extract<Message, { type: "want" }>): Promise<void> {
    try {
      const file = this.#locate(hash);
      if (file === undefined) throw new Error("the sender does not offer it");
      this.#connection.send(from, { type: "chunk", hash, offset }, await readChunk(file, offset));
    } catch (error) {
      this.#connection.send(from, { type: "chunk", hash, offset, error: messageOf(error) });
    }
  }
}

async function readChunk(path: string, offset: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, offset);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}
