import { exitNow, exitOnUnheardSignal, watchSignals } from "../project/local.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
// npm passes on the Ctrl-C that the terminal has already sent to its whole group.
const ECHO_MS = 100;

/** Turns the first Ctrl-C into an abort signal if the command asked for one. Any other ends the process. */
export class Interrupts {
  #controller?: AbortController;
  /** Some commands keep this thread busy for long, in the engine or in a loop. They are ended from another. */
  readonly #heard: () => void;
  #firstAt: number = 0;
  /** Tidies the terminal before a sudden exit. */
  beforeExit?: () => void;

  constructor() {
    for (const name of SIGNALS) process.on(name, () => this.#receive(name));
    this.#heard = exitOnUnheardSignal();
  }

  /** From now on the first interrupt aborts this signal, and the command winds down by itself. */
  signal(): AbortSignal {
    watchSignals();
    return (this.#controller ??= new AbortController()).signal;
  }

  #receive(name: (typeof SIGNALS)[number]): void {
    this.#heard();
    if (this.#controller?.signal.aborted === false) {
      this.#firstAt = performance.now();
      this.#controller.abort();
    } else if (!this.#controller || !this.#isEcho(name)) {
      this.beforeExit?.();
      exitNow(130);
    }
  }

  #isEcho(name: (typeof SIGNALS)[number]): boolean {
    // A closing terminal sends its hang-up twice: once itself and once through the shell.
    if (name === "SIGHUP") return true;
    const relayed = process.env.npm_execpath !== undefined && (process.stdin.isTTY || process.stderr.isTTY);
    return relayed === true && performance.now() - this.#firstAt < ECHO_MS;
  }
}
