// Runs the end-to-end tests on another Node: `npm run test:node -- 26 [vitest arguments]`.
import { join } from "node:path";
import { build } from "./lib/build.ts";
import { CACHE, fillOnce } from "./lib/cache.ts";
import { npm, output, ScriptError, step } from "./lib/shell.ts";
import { ensure, LIBATOMIC, TEST_NEEDS } from "./lib/system.ts";
import { vitest } from "./lib/vitest.ts";

/** Installs the binary that the npm package `node` would fetch in its install script. */
async function installNode(major: string): Promise<string> {
  const system = `${process.platform === "win32" ? "win" : process.platform}-${process.arch}`;
  const name = system === "darwin-arm64" ? `node-bin-${system}` : `node-${system}`;
  if (process.platform === "linux") ensure([LIBATOMIC]);
  const folder = await fillOnce(join(CACHE, "node", major), (draft) => {
    step(`Installing Node ${major}`);
    npm(["install", "--prefix", draft, "--ignore-scripts", "--no-audit", "--no-fund", `${name}@${major}`]);
  });
  return join(folder, "node_modules", name, "bin", process.platform === "win32" ? "node.exe" : "node");
}

const [major = "", ...args] = process.argv.slice(2);
if (!/^\d+$/.test(major)) throw new ScriptError("name a major version of Node: npm run test:node -- 26");
const node = process.versions.node.startsWith(`${major}.`) ? process.execPath : await installNode(major);
if (args.length === 0) ensure(TEST_NEEDS);
await build();
step(`Testing on Node ${output(node, ["--version"])}`);
vitest("main", args, {}, node);
