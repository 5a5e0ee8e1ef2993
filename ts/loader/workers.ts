// Node cannot start a Worker on a TypeScript file, so such a Worker starts on a bundle that loads the file.
import { syncBuiltinESMExports } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import threads, { type Worker, type WorkerOptions } from "node:worker_threads";
import { distFile } from "../native/dist.ts";

/** The key of the environment data that tells the bundle its file, and the project's root. */
export const WORKER_ENTRY = "rmake.entry";

let isInstalled = false;

function typedEntry(given: unknown, options: WorkerOptions | undefined): string | undefined {
  const file = given instanceof URL && given.protocol === "file:" ? fileURLToPath(given) : given;
  return typeof file === "string" && !options?.eval && /\.([cm]?ts|[jt]sx)$/.test(file) ? resolve(file) : undefined;
}

export function allowTypeScriptWorkers(root: string): void {
  if (isInstalled) return;
  isInstalled = true;
  threads.Worker = new Proxy(threads.Worker, {
    construct(Base, [given, options]: [unknown, WorkerOptions?], derived): Worker {
      const file = typedEntry(given, options);
      if (file) threads.setEnvironmentData(WORKER_ENTRY, { file, root });
      return Reflect.construct(Base, [file ? distFile("typescript-worker.cjs") : given, options], derived) as Worker;
    },
  });
  syncBuiltinESMExports();
}
