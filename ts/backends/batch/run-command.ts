import { spawn } from "node:child_process";
import { once } from "node:events";
import type { SchedulerCommand } from "../../protocol/backend-config.ts";
import { killGroup } from "../../native/kill.ts";
import { atMost } from "../waiting.ts";

const TIME_LIMIT_MS = 120_000;
/** A command may leave a process behind that holds its pipes open, as `ssh` does with a shared connection. */
const DRAIN_MS = 1000;

/** How a scheduler's command ended. */
export interface CommandResult {
  ok: boolean;
  /** The program does not exist. */
  missing: boolean;
  stdout: string;
  /** What it printed, or else how it ended. */
  error: string;
}

/** Where a command runs and what it is given. */
export interface CommandOptions {
  cwd: string;
  args?: string[];
  input?: string;
  env?: NodeJS.ProcessEnv;
}

/** Runs a command, away from the terminal: Ctrl-C must not cut a submission short of the job's id. Never rejects. */
export async function runCommand(
  command: SchedulerCommand,
  { cwd, args = [], input, env }: CommandOptions,
): Promise<CommandResult> {
  const line = args.length > 0 ? `${command} "$@"` : `${command}`;
  const [program, ...rest] = typeof command === "string" ? ["sh", "-c", line, "sh"] : command;
  const child = spawn(program, [...rest, ...args], { cwd, env, detached: true });
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => (printed[name] += text));
  }
  child.stdin.on("error", () => {}).end(input);
  const closed = new Promise((done) => child.once("close", done));
  const timer = setTimeout(() => {
    printed.stderr += `\nNo answer within ${TIME_LIMIT_MS / 1000} s.`;
    if (child.pid) killGroup(child.pid);
  }, TIME_LIMIT_MS);
  try {
    const [status, signal] = (await once(child, "exit")) as [number | null, string | null];
    await atMost(DRAIN_MS, closed);
    const error =
      printed.stderr.trim() || printed.stdout.trim() || `${program} ended with ${signal ?? `status ${status}`}.`;
    return { ok: status === 0, missing: status === 127, stdout: printed.stdout, error: error.slice(0, 2000) };
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    return { ok: false, missing, stdout: "", error: missing ? `${program} was not found.` : String(error) };
  } finally {
    clearTimeout(timer);
    child.stdout.destroy();
    child.stderr.destroy();
  }
}
