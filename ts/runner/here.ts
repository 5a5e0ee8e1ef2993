import { dirname } from "node:path";
import { isMainThread } from "node:worker_threads";
import { useRegistry } from "../plan/registry.ts";
import type { PlanCodecs } from "../project/read.ts";
import { releaseSources } from "./loader/index.ts";
import { loadPlan } from "./plan/load.ts";
import { newSnapshot } from "./thread.ts";

let last: Promise<unknown> = Promise.resolve();

async function load(planFile: string): Promise<PlanCodecs> {
  const [snapshot, previous, origin] = [newSnapshot(), useRegistry(undefined), process.cwd()];
  // The plan's top level may read files by relative paths.
  if (isMainThread) process.chdir(dirname(planFile));
  try {
    const { classes, registry } = await loadPlan({ planFile, snapshot });
    const formats = new Map(registry.declarations.map(({ name, options }) => [name, options?.format]));
    const formatOf: PlanCodecs["formatOf"] = (name, family) => {
      const format = formats.get(family ?? name);
      return typeof format === "object" ? format : undefined;
    };
    return { classes, formatOf };
  } finally {
    if (isMainThread) process.chdir(origin);
    useRegistry(previous);
    releaseSources(snapshot);
  }
}

/** Evaluates the plan in this thread, for the classes and formats that its stored values need. */
export function loadPlanHere(planFile: string): Promise<PlanCodecs> {
  const loaded = last.then(() => load(planFile));
  last = loaded.catch(() => {});
  return loaded;
}
