import { delimiter, dirname } from "node:path";
import { npmCli, run, toolScript } from "./shell.ts";

/** Runs one project of `vitest.config.ts`. The tests, and every `node` that they start, run on `node`. */
export function vitest(
  project: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
  node: string = process.execPath,
): void {
  const PATH = [dirname(node), process.env.PATH].join(delimiter);
  run(node, [toolScript("vitest", "vitest"), "run", "--project", project, ...args], {
    env: { ...process.env, PATH, npm_execpath: npmCli(), ...env },
  });
}
