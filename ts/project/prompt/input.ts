// Reads entries from a terminal or a pipe, one after another.
import { createInterface, type Interface } from "node:readline";
import { setImmediate as nextTurn } from "node:timers/promises";
import { compile, type Entry } from "./evaluate.ts";

/** A line that starts like this goes on with the statement above it. */
const CONTINUES = /^\s*(?:\.(?!exit\s*$|help\s*$)[^\d]|[?:*]|[+-] |&&|\|\||(?:else|catch|finally)\b)/;

export class Input {
  readonly isTerminal: boolean = process.stdin.isTTY === true;
  /** Hears Ctrl-C while an entry runs. */
  onInterrupt?: () => void;
  readonly #readline: Interface;
  readonly #lines: string[] = [];
  #source: string = "";
  #isClosed: boolean = false;
  #wake?: () => void;

  constructor(completer: (line: string) => [string[], string]) {
    const output = this.isTerminal ? (process.stdout.isTTY ? process.stdout : process.stderr) : undefined;
    this.#readline = createInterface({
      input: process.stdin,
      output,
      completer,
      historySize: 1000,
      crlfDelay: Infinity,
    });
    this.#readline.on("line", (line) => {
      this.#lines.push(line);
      this.#wake?.();
    });
    this.#readline.on("close", () => {
      this.#isClosed = true;
      output?.write("\n");
      this.#wake?.();
    });
    this.#readline.on("SIGINT", () => (this.onInterrupt ? this.onInterrupt() : this.#dropEntry(output!)));
  }

  #dropEntry(output: NodeJS.WriteStream): void {
    const wasEmpty = this.#source === "" && this.#readline.line === "";
    this.#source = "";
    this.#readline.write("", { ctrl: true, name: "e" });
    this.#readline.write("", { ctrl: true, name: "u" });
    output.write(wasEmpty ? "\n(To leave, press Ctrl-D or type .exit)\n" : "\n");
    this.#prompt();
  }

  #prompt(): void {
    this.#readline.setPrompt(this.#source === "" ? "> " : "... ");
    if (this.isTerminal) this.#readline.prompt();
  }

  async #line(): Promise<string | undefined> {
    if (this.#lines.length === 0 && !this.#isClosed) {
      this.#prompt();
      await new Promise<void>((resolve) => (this.#wake = resolve));
      // The rest of a paste arrives in the same turn.
      await nextTurn();
    }
    return this.#lines.shift();
  }

  /** The next whole entry or nothing at the end of the input. */
  async next(): Promise<Entry | { type: "help" } | undefined> {
    this.#source = "";
    for (;;) {
      const line = await this.#line();
      if (line === undefined) return this.#source === "" ? undefined : compile(this.#source);
      if (line.trim() === ".exit") return undefined;
      if (line.trim() === ".help") return { type: "help" };
      if (this.#source === "" && line.trim() === "") continue;
      this.#source += `${line}\n`;
      if (CONTINUES.test(this.#lines[0] ?? "")) continue;
      const entry = compile(this.#source);
      if (entry.type !== "unfinished") return entry;
    }
  }

  /** Calls `code` with Ctrl-C as a signal, which alone can stop a busy loop. */
  cooked<T>(code: () => T): T {
    const wasRaw = process.stdin.isRaw;
    if (wasRaw) process.stdin.setRawMode(false);
    try {
      return code();
    } finally {
      if (wasRaw) process.stdin.setRawMode(true);
    }
  }

  close(): void {
    this.#readline.removeAllListeners("close").close();
  }
}
