import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type { RunEvent } from "../ts/protocol/events.ts";

/** How a process ended. `code` is null when a signal ended it. */
export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

const PATIENCE_MS = 90_000;

/** Polls until `probe` gives something truthy, and returns that. */
export async function until<T>(
  probe: () => T | Promise<T>,
  what: () => string = () => String(probe),
): Promise<NonNullable<T>> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what()}`);
    await sleep(15);
  }
}

/** The events on the complete lines of `--json` output. */
export function parseEvents(stdout: string): RunEvent[] {
  return stdout
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line) as RunEvent);
}

/** A running process that leads its own process group. */
export class Live {
  stdout = "";
  stderr = "";
  /** Set once the process has ended and its output is closed. */
  outcome?: Outcome;
  readonly child: ChildProcessWithoutNullStreams;
  readonly done: Promise<Outcome>;

  constructor(command: string, args: string[], cwd: string, env: NodeJS.ProcessEnv) {
    this.child = spawn(command, args, { cwd, env, detached: process.platform !== "win32" });
    this.child.stdout.setEncoding("utf8").on("data", (text: string) => (this.stdout += text));
    this.child.stderr.setEncoding("utf8").on("data", (text: string) => (this.stderr += text));
    // A process may end without reading its input.
    this.child.stdin.on("error", () => {});
    this.child.on("error", (error) => (this.stderr += error.message));
    this.done = new Promise((resolve) => {
      this.child.on("close", (code, signal) => {
        resolve((this.outcome = { code, signal, stdout: this.stdout, stderr: this.stderr }));
      });
    });
  }

  get pid(): number {
    return this.child.pid!;
  }

  /** The events so far of a run with `--json`. */
  get events(): RunEvent[] {
    return parseEvents(this.stdout);
  }

  /** Waits for a text on either stream, or for a condition. Fails at once if the process ends first. */
  async waitFor(wanted: string | RegExp | (() => unknown)): Promise<void> {
    const holds = (): unknown => {
      if (typeof wanted === "function") return wanted();
      const text = `${this.stdout}\n${this.stderr}`;
      return typeof wanted === "string" ? text.includes(wanted) : wanted.test(text);
    };
    const describe = (): string => `${String(wanted)}\n--- stdout\n${this.stdout}\n--- stderr\n${this.stderr}`;
    await until(async () => {
      const ended = this.outcome;
      if (await holds()) return true;
      if (ended) throw new Error(`the process ended with ${ended.signal ?? ended.code} before ${describe()}`);
      return false;
    }, describe);
  }

  /** Waits for the `count`th event of a type, and of a target if `name` is given. */
  async waitForEvent<T extends RunEvent["type"]>(
    type: T,
    name?: string,
    count = 1,
  ): Promise<Extract<RunEvent, { type: T }>> {
    const matches = (event: RunEvent): boolean =>
      event.type === type && (name === undefined || ("name" in event && event.name === name));
    const find = (): RunEvent | undefined => this.events.filter(matches)[count - 1];
    await this.waitFor(Object.assign(find, { toString: () => `the event ${type} ${name ?? ""}` }));
    return find() as Extract<RunEvent, { type: T }>;
  }

  /** Signals the process alone. Await the result to see it end. */
  kill(signal: NodeJS.Signals = "SIGKILL"): Promise<Outcome> {
    this.child.kill(signal);
    return this.done;
  }

  /** Signals the process and those it started, as a terminal does for Ctrl-C. */
  killGroup(signal: NodeJS.Signals = "SIGKILL"): Promise<Outcome> {
    if (process.platform === "win32") return this.kill(signal);
    try {
      process.kill(-this.pid, signal);
    } catch {
      // The group has already ended.
    }
    return this.done;
  }
}
