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
