// Compiles modules through V8's code cache, which is kept by their content.
import { Script } from "node:vm";
import { native } from "../native/addon.ts";
import type { LoaderOptions } from "./options.ts";

export class Compiler {
  readonly #options: LoaderOptions;
  /** The scripts that were not in the cache, by their text. */
  readonly #fresh: Map<string, Script> = new Map();

  constructor(options: LoaderOptions) {
    this.#options = options;
  }

  compile(filename: string, code: string, parameters: string[]): (...values: unknown[]) => unknown {
    const { snapshot, root } = this.#options;
    // V8 would give a script from its cache the name under which it was first compiled.
    const text = `(function (${parameters.join(", ")}) {\n${code}\n}) // ${encodeURIComponent(filename)}`;
    const cachedData = native.compiledCode(snapshot, root, text) ?? undefined;
    const script = new Script(text, { filename, lineOffset: -1, cachedData });
    if (!cachedData || script.cachedDataRejected) this.#fresh.set(text, script);
    return script.runInThisContext() as () => unknown;
  }

  /** Keeps the new scripts, with all their functions that have run by now. */
  keep(): void {
    const { snapshot, root } = this.#options;
    for (const [text, script] of this.#fresh) native.keepCompiledCode(snapshot, root, text, script.createCachedData());
    this.#fresh.clear();
  }
}
