import { prewarm } from "../project/prewarm.ts";

const PLANLESS = ["init", "import", "template", "worker", "help"];
const ANSWERED_AT_ONCE = ["-h", "--help", "-V", "--version"];

const words = process.argv.slice(2);
// The worker that loads the plan boots while this thread loads the rest and parses the arguments.
if (!PLANLESS.includes(words[0]) && !words.some((word) => ANSWERED_AT_ONCE.includes(word))) prewarm();
void import("../cli/main.ts").then(({ main }) => main(words));
