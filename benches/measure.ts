import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ScriptError } from "../scripts/lib/shell.ts";

/** The cost of a process and its children. */
export interface Cost {
  seconds: number;
  /** The largest resident set of any one of them. */
  megabytes?: number;
}

/** The folder of this run's projects and logs. */
export const SCRATCH: string = fs.mkdtempSync(join(tmpdir(), "rmake-bench-"));

/** The environment of what is measured. Extra certificates alone would add 50 ms to each start of Node. */
export const ENV: NodeJS.ProcessEnv = {
  ...process.env,
  NODE_EXTRA_CA_CERTS: undefined,
  CI: undefined,
  TERM: "xterm-256color",
};

function quote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * Runs a command once, with its output in a pipe or on a pseudo-terminal. The clock is read in the shell that starts
 * it, so neither this process's size nor the making of the terminal is counted.
 */
export function measure(cwd: string, command: string[], terminal: boolean = false): Cost {
  const report = join(SCRATCH, "cost");
  const timed = `from=$EPOCHREALTIME; command time -f %M -o ${quote(report)} ${command.map(quote).join(" ")} || exit
    echo $from $EPOCHREALTIME >> ${quote(report)}`;
  const [program, ...args] = terminal
    ? ["script", "-qefc", `stty cols 100 rows 30; bash -c ${quote(timed)}`, "/dev/null"]
    : ["bash", "-c", timed];
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env: ENV,
    maxBuffer: 1 << 30,
    stdio: ["ignore", "pipe", "pipe"],
  });
  if (status !== 0) {
    throw new ScriptError(
      `\`${command.join(" ")}\` ended with ${status}\n${stdout?.subarray(-1000)}${stderr?.subarray(-2000)}`,
    );
  }
  const [kilobytes, from, to] = fs.readFileSync(report, "utf8").replaceAll(",", ".").trim().split(/\s+/).map(Number);
  return { seconds: to - from, megabytes: kilobytes / 1024 };
}

/** The median time and the largest memory. */
export function summarize(costs: Cost[]): Cost {
  const times = costs.map(({ seconds }) => seconds).sort((a, b) => a - b);
  const middle = (times.length - 1) / 2;
  const memory = costs.flatMap(({ megabytes }) => megabytes ?? []);
  return {
    seconds: (times[Math.floor(middle)] + times[Math.ceil(middle)]) / 2,
    megabytes: memory.length > 0 ? Math.max(...memory) : undefined,
  };
}

/** What `whole` takes beyond `part`. */
export function beyond(whole: Cost, part: Cost): Cost {
  return { ...whole, seconds: whole.seconds - part.seconds };
}
