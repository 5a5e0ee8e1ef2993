// A real pseudo-terminal, from `script`, with xterm.js reading its screen.
import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import xterm from "@xterm/headless";
import { until } from "../rig-process.ts";

export interface TerminalOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  columns?: number;
  rows?: number;
}

const BSD = process.platform === "darwin";

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** A program on a terminal. */
export class Terminal {
  readonly screen: xterm.Terminal;
  /** Every byte that the program wrote. */
  raw = "";
  /** The exit status, once all output is on the screen. */
  readonly done: Promise<number | null>;
  private ended = false;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly folder = mkdtempSync(join(tmpdir(), "rmake-terminal-"));

  constructor(command: string[], { cwd, env, columns = 80, rows = 24 }: TerminalOptions) {
    this.screen = new xterm.Terminal({ cols: columns, rows, scrollback: 5000, allowProposedApi: true });
    const note = quoted(join(this.folder, "terminal"));
    const line = `stty cols ${columns} rows ${rows}; echo $$ $(tty) > ${note}; exec ${command.map(quoted).join(" ")}`;
    const args = BSD ? ["-q", "/dev/null", "sh", "-c", line] : ["-qefc", line, "/dev/null"];
    this.child = spawn("script", args, { cwd, env: { ...env, SHELL: "/bin/sh" } });
    this.child.stdout.setEncoding("utf8").on("data", (text: string) => {
      this.raw += text;
      this.screen.write(text);
    });
    this.done = new Promise((resolve, reject) => {
      this.child.on("error", reject);
      this.child.on("close", (code) =>
        this.screen.write("", () => {
          this.ended = true;
          resolve(code);
        }),
      );
    });
  }

  /** The scrollback and the screen, row by row. */
  get lines(): string[] {
    const { active } = this.screen.buffer;
    const rows = Array.from({ length: active.length }, (_, at) => active.getLine(at)!.translateToString(true));
    return rows.join("\n").trimEnd().split("\n");
  }

  get text(): string {
    return this.lines.join("\n");
  }

  /** How many rows continue a line that was too long. */
  get wrapped(): number {
    const { active } = this.screen.buffer;
    return Array.from({ length: active.length }).filter((_, at) => active.getLine(at)!.isWrapped).length;
  }

  /** Waits until the screen shows all of `wanted`, and returns it as it was then. */
  waitFor(...wanted: (string | RegExp)[]): Promise<string> {
    const describe = (): string => `${wanted.join(", ")} on the screen:\n${this.text}`;
    return until(() => {
      const { text } = this;
      if (wanted.every((each) => (typeof each === "string" ? text.includes(each) : each.test(text)))) return text;
      if (this.ended) throw new Error(`the program ended without ${describe()}`);
      return "";
    }, describe);
  }

  type(keys: string): void {
    this.child.stdin.write(keys);
  }

  resize(columns: number, rows: number): void {
    this.screen.resize(columns, rows);
    execFileSync("stty", [BSD ? "-f" : "-F", this.noted()[1], "cols", String(columns), "rows", String(rows)]);
  }

  async dispose(): Promise<void> {
    if (!this.ended) process.kill(Number(this.noted()[0]), "SIGKILL");
    await this.done;
    rmSync(this.folder, { recursive: true });
  }

  /** The program's process id and its terminal's device. */
  private noted(): string[] {
    return readFileSync(join(this.folder, "terminal"), "utf8").trim().split(" ");
  }
}
