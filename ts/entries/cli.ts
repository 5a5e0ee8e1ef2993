import { statSync } from "node:fs";
import { cached, type Cached } from "../native/cached.ts";
import type { ErrorData } from "../protocol/errors.ts";
import { spawn } from "../worker/spawn.ts";

const PLANLESS = ["init", "import", "template", "worker", "help"];
const ANSWERED_AT_ONCE = ["-h", "--help", "-V", "--version"];

/** Without its addon the command line cannot even load, so it cannot word this one error itself. */
function loadCommands(): Cached<typeof import("./commands.ts")> {
  try {
    return cached("commands");
  } catch (error) {
    const { code, message, hint } = error as ErrorData;
    if (code !== "PLATFORM") throw error;
    console.error(`error: ${message}\nhint: ${hint}`);
    process.exit(2);
  }
}

/** A guess, from the usual names. A wrong one costs a few milliseconds either way. */
function seemsKept(): boolean {
  try {
    return statSync(".rmake/plan").mtimeMs > (statSync("plan.ts", { throwIfNoEntry: false })?.mtimeMs ?? 0);
  } catch {
    return false;
  }
}

const words = process.argv.slice(2);
const needsPlan = !PLANLESS.includes(words[0]) && !words.some((word) => ANSWERED_AT_ONCE.includes(word));
// The worker that loads the plan boots while this thread compiles the rest and parses the arguments.
const spawned = needsPlan && !seemsKept() ? spawn() : undefined;
const { exports: commands, save } = loadCommands();
if (spawned) commands.prewarm(spawned);
void commands.main(words).then((status) => {
  if (needsPlan && status === 0) save();
  commands.exitNow(status);
});
