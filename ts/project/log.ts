import { closeSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { RmakeError } from "../protocol/errors.ts";
import type { RunEvent } from "../protocol/events.ts";

const LINE_START = '{"host":';

/** Whether a file has content that is not a log's. */
export function holdsOtherData(file: string): boolean {
  try {
    if (!statSync(file).isFile()) return false;
    const [descriptor, start] = [openSync(file, "r"), Buffer.alloc(LINE_START.length)];
    const length = readSync(descriptor, start);
    closeSync(descriptor);
    return length > 0 && start.toString() !== LINE_START;
  } catch {
    return false;
  }
}

/** Appends each event to a file, as a line of JSON that starts with host, pid and time. */
export class Log {
  readonly #file: string;
  readonly #origin: object = { host: hostname(), pid: process.pid };
  #lines: string = "";

  constructor(file: string) {
    this.#file = file;
    try {
      mkdirSync(dirname(file), { recursive: true });
      closeSync(openSync(file, "a"));
    } catch (error) {
      const message = `Cannot write the log ${file}: ${(error as Error).message}`;
      throw new RmakeError({ code: "USAGE", message, hint: "Choose another file." });
    }
  }

  add({ time, ...event }: RunEvent): void {
    if (this.#lines === "") queueMicrotask(() => this.flush());
    // A `waiting` event has the host and pid of another run.
    const told = event.type === "waiting" ? { type: event.type, holder: { host: event.host, pid: event.pid } } : event;
    this.#lines += `${JSON.stringify({ ...this.#origin, time: new Date(time).toISOString(), ...told })}\n`;
  }

  flush(): void {
    try {
      if (this.#lines) writeFileSync(this.#file, this.#lines, { flag: "a" });
    } catch {
      // A log that can no longer be written must not end a run that can.
    }
    this.#lines = "";
  }
}
