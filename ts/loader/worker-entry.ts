import { readFileSync } from "node:fs";
import { getEnvironmentData } from "node:worker_threads";
import { lazy } from "../native/dist.ts";
import { newSnapshot } from "../native/sources.ts";
import { createLoader } from "./index.ts";
import { allowTypeScriptWorkers, WORKER_ENTRY } from "./workers.ts";

/** Runs the file that this Worker was started on. */
export function runWorkerEntry(): void {
  const { file, root } = getEnvironmentData(WORKER_ENTRY) as { file: string; root: string };
  process.argv[1] = file;
  allowTypeScriptWorkers(root);
  // The addon reads the modules, which no observer sees. Reading each here makes it an input of the Worker's command.
  const opened = (path: string): void => void readFileSync(path);
  const provided = { rmake: () => lazy<object>("index"), "rmake/digest": () => lazy<object>("digest") };
  const hooks = { mark: () => 0, name: () => {}, env: () => {}, opened };
  const loader = createLoader({ root, snapshot: newSnapshot(), provided, track: [], inspect: false, hooks });
  loader.recording.stop();
  void loader.import(file);
}
