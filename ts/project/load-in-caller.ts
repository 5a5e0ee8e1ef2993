import { dirname } from "node:path";
import { useRegistry } from "../plan/registry.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import type { PlanCodecs } from "./read.ts";
import { inFolder, silently } from "./caller-thread.ts";
import { releaseSources } from "../loader/index.ts";
import { type LoadedPlan, type LoadHooks, loadPlan } from "../trace/load.ts";
import { axesOf } from "../trace/shapes.ts";
import { newSnapshot } from "../native/sources.ts";

let last: Promise<unknown> = Promise.resolve();

export function codecsOf({ classes, registry }: LoadedPlan): PlanCodecs {
  const formats = new Map(registry.declarations.map(({ name, options }) => [name, options?.format]));
  const formatOf: PlanCodecs["formatOf"] = (name, family) => {
    const format = formats.get(family ?? name);
    return typeof format === "object" ? format : undefined;
  };
  const literal: PlanCodecs["literal"] = (family, axis, index) =>
    (axesOf(registry.declarations[family])[axis] as unknown[])[index];
  return { classes, formatOf, literal };
}

async function load(planFile: string, params?: ParamValues): Promise<PlanCodecs> {
  const [snapshot, previous] = [newSnapshot(), useRegistry(undefined)];
  const toString = Object.getOwnPropertyDescriptor(Function.prototype, "toString")!;
  try {
    const hooks: LoadHooks = { around: (run) => inFolder(dirname(planFile), run) };
    return codecsOf(await silently(() => loadPlan({ planFile, snapshot, params }, hooks)));
  } finally {
    Reflect.defineProperty(Function.prototype, "toString", toString);
    useRegistry(previous);
    releaseSources(snapshot);
  }
}

/** Evaluates the plan in this thread, for the classes and formats that its stored values need. */
export function loadPlanInCaller(planFile: string, params?: ParamValues): Promise<PlanCodecs> {
  const loaded = last.then(() => load(planFile, params));
  last = loaded.catch(() => {});
  return loaded;
}
