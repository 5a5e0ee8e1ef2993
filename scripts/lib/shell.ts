import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

/** A failure that needs no stack: its message says what to do. */
export class ScriptError extends Error {
  override readonly name: string = "ScriptError";
}

/** Announces a step on standard error. */
export function step(text: string): void {
  console.error(`• ${text}`);
}

function spawn(command: string, args: string[], options: SpawnSyncOptions): string {
  const { error, status, signal, stdout } = spawnSync(command, args, { maxBuffer: 1 << 28, ...options });
  if (error) throw new ScriptError(`could not run ${command}: ${error.message}`);
  if (status !== 0) throw new ScriptError(`\`${[command, ...args].join(" ")}\` ended with ${signal ?? status}`);
  return stdout?.toString() ?? "";
}

/** Runs a program with its output shown; throws unless it succeeds. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): void {
  spawn(command, args, { stdio: ["ignore", "inherit", "inherit"], ...options });
}

/** Runs a program and returns its standard output; throws unless it succeeds. */
export function output(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  return spawn(command, args, { stdio: ["ignore", "pipe", "inherit"], ...options }).trim();
}

/** The script of the program `bin` of an installed npm package. */
export function toolScript(name: string, bin: string): string {
  const folder = join("node_modules", name);
  const bins = readJson<{ bin: string | Record<string, string> }>(join(folder, "package.json")).bin;
  return join(folder, typeof bins === "string" ? bins : bins[bin]);
}

/** Runs the program `bin` of an installed npm package. */
export function runTool(name: string, bin: string, args: string[]): void {
  run(process.execPath, [toolScript(name, bin), ...args]);
}

/** npm's own script, which Node can run without the shell that `npm.cmd` needs on Windows. */
export function npmCli(): string | undefined {
  const home = dirname(process.execPath);
  const beside = [home, join(home, "..", "lib")].map((folder) =>
    join(folder, "node_modules", "npm", "bin", "npm-cli.js"),
  );
  return [process.env.npm_execpath, ...beside].find((path) => path?.endsWith("npm-cli.js") && existsSync(path));
}

/** Runs npm and returns its standard output. */
export function npm(args: string[], options: SpawnSyncOptions = {}): string {
  const cli = npmCli();
  return cli ? output(process.execPath, [cli, ...args], options) : output("npm", args, options);
}

/** Where a program is on the PATH. */
export function which(program: string): string | undefined {
  const file = process.platform === "win32" ? `${program}.exe` : program;
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, file))
    .find((path) => existsSync(path));
}

/** Parses a JSON file. */
export function readJson<T>(path: string): T {
  return JSON.parse(readFileSync(path, "utf8")) as T;
}
