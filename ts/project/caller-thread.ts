// Lets a plan load in a thread that belongs to someone else, without their noticing.
import { AsyncLocalStorage } from "node:async_hooks";

/** Drops what `load` prints, and nothing that the host prints meanwhile. */
export async function silently<T>(load: () => Promise<T>): Promise<T> {
  const loading = new AsyncLocalStorage<true>();
  const restorers = [process.stdout, process.stderr].map((stream) => {
    // oxlint-disable-next-line typescript/unbound-method -- it is applied to its stream
    const { write } = stream;
    stream.write = (...args: unknown[]): boolean => {
      if (!loading.getStore()) return Reflect.apply(write, stream, args) as boolean;
      const callback = args.at(-1);
      if (typeof callback === "function") process.nextTick(callback);
      return true;
    };
    return () => (stream.write = write);
  });
  try {
    return await loading.run(true, load);
  } finally {
    for (const restore of restorers) restore();
    loading.disable();
  }
}

/** Runs the plan's code, which may read files by relative paths, in `folder`. A worker cannot change folders. */
export function inFolder<T>(folder: string, run: () => T): T {
  if (!process.getBuiltinModule("node:worker_threads").isMainThread) return run();
  const origin = process.cwd();
  let result: T | undefined;
  process.chdir(folder);
  try {
    result = run();
  } finally {
    if (!(result instanceof Promise)) process.chdir(origin);
  }
  return result instanceof Promise ? (result.finally(() => process.chdir(origin)) as T) : result;
}
