import { runTool } from "./shell.ts";

/** Runs one project of `vitest.config.ts`. */
export function vitest(project: string, args: string[], env: NodeJS.ProcessEnv = {}): void {
  runTool("vitest", "vitest", ["run", "--project", project, ...args], { env: { ...process.env, ...env } });
}
