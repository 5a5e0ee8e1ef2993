// A command is not finished while the writes that it has begun are under way, whether or not it awaits them.
import type { WriteStream } from "node:fs";
import type { FileLog } from "../native/binding.d.ts";

/** A stream that is fed by another, but has had nothing for this long, is taken to stay open for good. */
const IDLE_MS = 2000;
const POLL_MS = 2;

// A plan may put fake timers in their place.
const { setImmediate, setTimeout } = globalThis;
const now = performance.now.bind(performance);

export class PendingWrites {
  readonly #log: FileLog;
  #calls: number = 0;
  /** Each stream, with how much it had written when that last grew, and when that was. */
  readonly #streams: Map<WriteStream, { bytes: number; at?: number }> = new Map();
  #isAbandoned: boolean = false;

  constructor(log: FileLog) {
    this.#log = log;
  }

  /** Counts an async call of `node:fs`, until the function that this gives is called. */
  begin(): () => void {
    this.#calls++;
    return () => void this.#calls--;
  }

  addStream(stream: WriteStream): void {
    this.#streams.set(stream, { bytes: 0 });
  }

  /** There is no promise if nothing is pending. */
  done(): Promise<void> | undefined {
    if (!this.#isBusy()) return undefined;
    return new Promise((resolve) => {
      // What ends one write may begin the next, within the same turn of the event loop.
      const confirm = (): void => (this.#isBusy() ? wait() : resolve());
      const look = (): unknown => (this.#isBusy() ? wait() : setImmediate(confirm));
      const wait = (): void => void setTimeout(look, POLL_MS);
      setImmediate(look);
    });
  }

  abandon(): void {
    this.#isAbandoned = true;
  }

  #isBusy(): boolean {
    if (this.#isAbandoned) return false;
    if (this.#calls > 0 || this.#log.hasPendingWork()) return true;
    for (const [stream, progress] of this.#streams) {
      if (stream.closed || stream.errored || stream.writableFinished) this.#streams.delete(stream);
      else if (stream.pending || stream.writableEnded || (stream.writableLength > 0 && !stream.writableCorked))
        return true;
      else if (isFed(stream)) {
        if (progress.bytes !== stream.bytesWritten) Object.assign(progress, { bytes: stream.bytesWritten, at: now() });
        if (now() - (progress.at ??= now()) < IDLE_MS) return true;
      }
    }
    return false;
  }
}

/** `pipe` and `pipeline` both wait for their destination to finish. A log is piped into, and never ends. */
function isFed(stream: WriteStream): boolean {
  return stream.listenerCount("finish") > 0 && !String(Reflect.get(stream, "flags")).includes("a");
}
