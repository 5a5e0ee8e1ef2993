// Runs the end-to-end tests on another Node: `npm run test:node -- 26 [vitest arguments]`.
import { build } from "./lib/build.ts";
import { installNode } from "./lib/node.ts";
import { output, ScriptError, step } from "./lib/shell.ts";
import { ensure, LIBATOMIC, TEST_NEEDS } from "./lib/system.ts";
import { vitest } from "./lib/vitest.ts";

const [major = "", ...args] = process.argv.slice(2);
if (!/^\d+$/.test(major)) throw new ScriptError("name a major version of Node: npm run test:node -- 26");
const node = process.versions.node.startsWith(`${major}.`) ? process.execPath : await installNode(major);
if (node !== process.execPath && process.platform === "linux") ensure([LIBATOMIC]);
if (args.length === 0) ensure(TEST_NEEDS);
await build();
step(`Testing on Node ${output(node, ["--version"])}`);
vitest("main", args, {}, node);
