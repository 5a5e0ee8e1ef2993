import { until } from "../waiting.ts";
import type { JobFolder } from "./folder.ts";

const ORDER_LATENCY_MS = 60_000;
const CHECK_MS = 2000;

/**
 * Runs the program of a batch job on its order. The signal aborts when the scheduler ends the job or the coordinator
 * withdraws it, which also reaches a job whose id a killed coordinator never learned.
 */
export async function withOrder<T>(
  folder: JobFolder,
  program: (order: T, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  let order: unknown;
  const arrived = async (): Promise<boolean> =>
    (await folder.files()).length > 0 && (order = await folder.read("order")) !== undefined;
  if (!(await until(arrived, ORDER_LATENCY_MS))) {
    throw new Error(`There is no job in ${folder.path}. It was withdrawn, or this machine does not share that folder.`);
  }
  const stop = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT"]) process.once(signal, () => stop.abort());
  const timer = setInterval(async () => (await folder.withdrawn()) && stop.abort(), CHECK_MS);
  try {
    await program(order as T, stop.signal);
  } finally {
    clearInterval(timer);
  }
}
