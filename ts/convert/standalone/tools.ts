import { seedOf } from "../../worker/random.ts";
import { state } from "./state.ts";

/** rmake's own `python`, with the seed that a run would give this call. */
export async function python(file: string, name: string, ...args: unknown[]): Promise<unknown> {
  const running = state().running;
  const seed = running && seedOf(running.seed, `python ${++running.pythonCalls}`);
  return (await import("rmake" as string)).python.call({ seed }, file, name, ...args);
}

/** rmake's own `svg`. */
export async function svg(draw: () => unknown): Promise<string> {
  return (await import("rmake" as string)).svg(draw);
}

/** rmake's own `glob`. */
export function glob(pattern: string | readonly string[], options?: object): string[] {
  return process
    .getBuiltinModule("node:module")
    .createRequire(import.meta.url)("rmake")
    .glob(pattern, options);
}

/** Steps run one at a time here, and nothing limits their rate. */
export function pool(limits: { name?: string }): { name: string } {
  return { name: limits.name ?? "pool" };
}

/** An environment variable that must be set, unless it has a fallback. */
export function secret(name: string, fallback?: string): string {
  const value = process.env[name] ?? fallback;
  if (value === undefined) throw new Error(`The environment variable ${name} is not set.`);
  return value;
}
