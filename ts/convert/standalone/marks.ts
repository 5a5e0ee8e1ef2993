import { map } from "./families.ts";
import { type Declared, type Settings, state } from "./state.ts";
import { target } from "./steps.ts";

/** Paths start at the plan's folder. */
export function startIn(folder: string): void {
  process.chdir(`${import.meta.dirname}/${folder}`);
}

/** Takes the root seed from the plan's config. */
export function configure(config: Settings): void {
  state().config = config;
}

/** The config as it is. */
export function defineConfig<T>(config: T): T {
  return config;
}

/** The path as it is. */
export function fileIn(path: string): string {
  return path;
}

/** The path, once its folder is there. */
export function fileOut(path: string): string {
  const folder = process.getBuiltinModule("node:path").dirname(path);
  process.getBuiltinModule("node:fs").mkdirSync(folder, { recursive: true });
  return path;
}

/** Runs the code. */
export function ignore<T>(code: () => T): T {
  return code();
}

/** Runs the code. */
export function noDeps<T>(code: () => T): T {
  return code();
}

/** A report's value is its path. Only rmake renders it. */
export function report(
  source: string,
  output: string | ((args: never) => string),
  options?: Settings & { params?: Parameters<typeof map>[0] },
): Declared {
  const skip = (path: string): string => (console.warn(`${path} is not written: only rmake renders ${source}.`), path);
  if (typeof output === "string") return target(() => skip(output), options);
  return map(options!.params!, (args) => skip(output(args as never)), options);
}
