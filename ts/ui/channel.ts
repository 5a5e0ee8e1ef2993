import { isTerminal, type Theme, themeFor } from "./theme.ts";

const BATCH = 1 << 16;

/** Standard output or error. Writes are batched, and a reader that goes away is no error. */
export class Channel {
  readonly theme: Theme;
  /** Whether it can show colour and move its cursor. */
  readonly terminal: boolean;
  /** Why text was lost, unless the reader merely stopped reading. */
  failure?: Error;
  readonly #stream: NodeJS.WriteStream;
  #pending: string = "";
  #closed: boolean = false;
  #written: Promise<void> = Promise.resolve();

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    this.theme = themeFor(stream);
    this.terminal = isTerminal(stream);
    stream.on("error", (error) => this.#close(error));
  }

  /** Whether a person reads it, even on a dumb terminal. */
  get isTTY(): boolean {
    return this.#stream.isTTY === true;
  }

  /** Unlimited in a pipe. */
  get columns(): number {
    return this.isTTY ? this.#stream.columns || 80 : Infinity;
  }

  get rows(): number {
    return this.#stream.rows || 24;
  }

  /** Calls `listener` when the terminal changes size, until the returned function is called. */
  onResize(listener: () => void): () => void {
    this.#stream.on("resize", listener);
    return () => void this.#stream.off("resize", listener);
  }

  /** Queues `text`; it leaves once the current burst of work is over. */
  write(text: string): void {
    if (this.#pending === "") setImmediate(() => this.send());
    this.#pending += text;
    if (this.#pending.length >= BATCH) this.send();
  }

  /** Queues each line, with its line end. */
  lines(lines: Iterable<string>): void {
    for (const line of lines) this.write(`${line}\n`);
  }

  /** Writes text of any length no faster than it is read. */
  async pour(pieces: Iterable<string>): Promise<void> {
    for (const piece of pieces) {
      this.write(piece);
      if (this.#pending === "") await this.#written;
      if (this.#closed) return;
    }
  }

  /** Hands what is queued to the system now. */
  send(): void {
    const text = this.#pending;
    this.#pending = "";
    if (text === "" || this.#closed) return;
    this.#written = new Promise<void>((resolve, reject) => {
      this.#stream.write(text, (error) => (error ? reject(error) : resolve()));
    }).catch((error: Error) => this.#close(error));
  }

  /** Resolves once the system has taken everything, however slow the reader. */
  flush(): Promise<void> {
    this.send();
    return this.#written;
  }

  #close(error: NodeJS.ErrnoException): void {
    if (!this.#closed && error.code !== "EPIPE" && error.code !== "ECONNRESET") this.failure = error;
    this.#closed = true;
  }
}
