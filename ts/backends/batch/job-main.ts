import { restoreOwnVariables } from "../../protocol/job-variables.ts";
import { until } from "../waiting.ts";
import type { JobFolder } from "./job-folder.ts";

const SPEC_LATENCY_MS = 60_000;
const CHECK_MS = 2000;

/**
 * Runs the program of a batch job on the spec in its folder. The signal aborts when the scheduler ends the job or the coordinator
 * withdraws it, which also reaches a job whose id a killed coordinator never learned.
 */
export async function withSpec<T>(
  folder: JobFolder,
  program: (spec: T, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  let spec: unknown;
  const arrived = async (): Promise<boolean> =>
    (await folder.files()).length > 0 && (spec = await folder.read("spec")) !== undefined;
  if (!(await until(arrived, SPEC_LATENCY_MS))) {
    throw new Error(`There is no job in ${folder.path}. It was withdrawn, or this machine does not share that folder.`);
  }
  restoreOwnVariables(process.env);
  const stop = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT"]) process.once(signal, () => stop.abort());
  const timer = setInterval(async () => (await folder.withdrawn()) && stop.abort(), CHECK_MS);
  try {
    await program(spec as T, stop.signal);
  } finally {
    clearInterval(timer);
  }
}
