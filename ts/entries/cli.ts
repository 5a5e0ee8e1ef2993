import { cached } from "../native/cached.ts";
import { spawn } from "../runner/spawn.ts";

const PLANLESS = ["init", "import", "template", "worker", "help"];
const ANSWERED_AT_ONCE = ["-h", "--help", "-V", "--version"];

const words = process.argv.slice(2);
const needsPlan = !PLANLESS.includes(words[0]) && !words.some((word) => ANSWERED_AT_ONCE.includes(word));
// The worker that loads the plan boots while this thread compiles the rest and parses the arguments.
const spawned = needsPlan ? spawn() : undefined;
const { exports: commands, save } = cached<typeof import("./commands.ts")>("commands");
if (spawned) commands.prewarm(spawned);
void commands.main(words).then((status) => {
  if (needsPlan && status === 0) save();
  commands.exitNow(status);
});
