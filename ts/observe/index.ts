// Sees which files running code uses: through `node:fs`, in addons, in child processes and in Workers.
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { native } from "../native/addon.ts";
import { distFile } from "../native/dist.ts";
import type { RunningAttempt } from "../plan/attempt.ts";
import { useObserver } from "../plan/observer.ts";
import { observeAddons, standByAddons } from "./addons.ts";
import { observeChildren } from "./children.ts";
import { observeFs } from "./fs.ts";
import { Kind } from "./kinds.ts";
import { note } from "./note.ts";
import { Observation } from "./observation.ts";
import { watchOutsideWorld, watchProcessId } from "./outside-world.ts";
import { observationOf, unobserved, useAmbient, useRules } from "./owner.ts";
import { beginNoticing, endNoticing } from "./unrepeatable.ts";
import { observationOfThisWorker, observeWorkers } from "./workers.ts";

export type { Observation, Read } from "./observation.ts";
export { tellPackagesApart } from "./note.ts";
export { observationIfAny, observationOf, unobserved } from "./owner.ts";
export { notice } from "./unrepeatable.ts";

let isInstalled = false;
let restoreProcessId: (() => void) | undefined;

function install(isForPlan: boolean): void {
  if (isInstalled) return;
  isInstalled = true;
  observeFs();
  observeChildren();
  observeWorkers();
  observeAddons();
  if (isForPlan) watchOutsideWorld();
  syncBuiltinESMExports();
  useObserver({
    unobserved,
    noteRead: (path) => void note(Kind.Read, path),
    noteListing: (folder, pattern) => void note(Kind.List, folder, pattern),
  });
}

/** Observes all that this thread does until `endLoad`, as the load of the plan in `root`. */
export function observeLoad(root: string): Observation {
  install(true);
  const rules = new native.PathRules(root, [distFile("."), join(root, ".rmake")]);
  const observation = new Observation(new native.FileLog(rules, true), rules);
  useAmbient(observation);
  useRules(rules);
  standByAddons(() => observation);
  beginNoticing();
  restoreProcessId = watchProcessId();
  return observation;
}

export function endLoad(observation: Observation): void {
  restoreProcessId?.();
  useAmbient(undefined);
  observation.end();
  observation.unrepeatable = endNoticing();
}

/** Call it before the attempt's code runs. */
export function observeAttempt(attempt: RunningAttempt): void {
  standByAddons(() => observationOf(attempt));
}

/** Observes this thread, which is a Worker that a command or a plan has started. */
export function observeWorker(): void {
  const observation = observationOfThisWorker();
  if (!observation) return;
  install(false);
  useAmbient(observation);
}
