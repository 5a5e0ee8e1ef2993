// Runs what is typed at the prompt.
import { inspect, types } from "node:util";
import { runInThisContext } from "node:vm";
import { native } from "../../native/addon.ts";
import { RmakeError } from "../../protocol/errors.ts";

/** What `crates/analysis/src/prompt.rs` makes of an entry. */
export type Entry =
  | { type: "script"; code: string; declared: string[]; globals: string[] }
  | { type: "unfinished" | "wrong"; message: string };

const FILE = "prompt";
const SCOPE = "rmake.prompt";

export function compile(source: string): Entry {
  return JSON.parse(native.promptEntry(source)) as Entry;
}

/** Gives `[the last expression]`, or `[]` if there is none. Ctrl-C ends the part before the first `await`. */
export async function run(code: string, scope: object): Promise<unknown[]> {
  // The prompt's names are no globals: a target called `fetch` must not replace the one that helpers use.
  Object.defineProperty(globalThis, Symbol.for(SCOPE), { value: scope, configurable: true });
  const script = `with (globalThis[Symbol.for("${SCOPE}")]) ${code}`;
  return (await runInThisContext(script, { filename: FILE, breakOnSigint: true, displayErrors: false })) ?? [];
}

/** What was thrown, with the frames of the project's own code. */
export function thrownText(error: unknown, mapStack: (stack: string) => string): string {
  if (error instanceof RmakeError || (types.isNativeError(error) && error.name === "RmakeError")) {
    return [error.message, (error as RmakeError).hint].filter(Boolean).join("\n");
  }
  if (!types.isNativeError(error)) return `Uncaught ${inspect(error)}`;
  const isFrame = (line: string): boolean => /^\s+at /.test(line) && !new RegExp(`[ (]${FILE}:\\d`).test(line);
  return [
    `Uncaught ${error.name}: ${error.message}`,
    ...mapStack(error.stack ?? "")
      .split("\n")
      .filter(isFrame),
  ].join("\n");
}
