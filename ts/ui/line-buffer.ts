const LONGEST = 1 << 14;

/** Gathers each command's output into whole lines, so that two commands never share one. */
export class LineBuffer {
  readonly #partial: Map<string | undefined, string> = new Map();
  readonly #emit: (name: string | undefined, line: string) => void;

  constructor(emit: (name: string | undefined, line: string) => void) {
    this.#emit = emit;
  }

  /** Adds output of the target `name`, or of the plan's top level. */
  push(name: string | undefined, text: string): void {
    const lines = ((this.#partial.get(name) ?? "") + text).split("\n");
    const unfinished = lines.pop() ?? "";
    // A progress bar redraws one line for ever; only its last state is worth keeping.
    const rest = unfinished.slice(unfinished.lastIndexOf("\r", unfinished.length - 2) + 1) || unfinished;
    for (const line of lines) this.#emit(name, line);
    this.#partial.set(name, rest);
    if (rest === "" || rest.length > LONGEST) this.end(name);
  }

  /** Emits what `name` left without a line end. */
  end(name: string | undefined): void {
    if (this.#partial.size === 0) return;
    const rest = this.#partial.get(name);
    this.#partial.delete(name);
    if (rest) this.#emit(name, rest);
  }

  endAll(): void {
    for (const name of this.#partial.keys()) this.end(name);
  }
}
