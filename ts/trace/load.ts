// Evaluates a plan in this thread.
import { dirname, relative } from "node:path";
import { lazy } from "../native/dist.ts";
import * as api from "../plan/index.ts";
import { Params } from "../plan/params.ts";
import { type Declaration, Registry, useRegistry } from "../plan/registry.ts";
import { CONFIG, faultIn, isRecord, TRIGGER } from "../plan/rules.ts";
import type { Config } from "../plan/types.ts";
import { type Problem, RmakeError } from "../protocol/errors.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import type { PreparedReport } from "../report/prepare.ts";
import { failureOf } from "./failure.ts";
import { createLoader } from "../loader/index.ts";
import type { Loader, LoaderOptions } from "../loader/types.ts";
import { PlanErrors } from "./plan-errors.ts";
import { SecretSources } from "./secrets.ts";
import { type Evaluated, pack, type Packed } from "./pack.ts";

export interface LoadRequest {
  planFile: string;
  /** Threads with the same number load the same text of each file. */
  snapshot: number;
  /** The config's `track`, if an earlier load has told it. */
  track?: readonly string[];
  inspect?: boolean | number;
  params?: ParamValues;
  /** Asks for the plan to be made ready for keeping. `began` is when the snapshot was, by `Date.now()`. */
  keep?: { identity: string; began: number };
}

export type LoadedPlan = Evaluated & Packed;

/** What a load tells its thread. */
export interface LoadHooks {
  /** Called before any code runs, and again if the plan has to be loaded twice. */
  begin?(loader: Loader): void;
  env?(name: string): void;
  around?: LoaderOptions["around"];
  observation?: LoaderOptions["observation"];
  /** The text to load in place of the plan file's own. */
  source?: string;
}

/** The package `rmake` as a plan sees it. The Node API is loaded only if a command uses it. */
function rmake(): object {
  const provided = { ...api, RmakeError };
  for (const name of ["open", "make", "createRunner"]) {
    const forward = (...args: unknown[]): unknown =>
      lazy<Record<string, (...args: unknown[]) => unknown>>("index")[name](...args);
    Object.assign(provided, { [name]: forward });
  }
  return provided;
}

/** Loads a plan, and leaves its registry as this thread's. Throws `BROKEN_PLAN`. */
export async function loadPlan(request: LoadRequest, hooks: LoadHooks = {}): Promise<LoadedPlan> {
  const { planFile, snapshot, track = [] } = request;
  const [root, registry, provided] = [dirname(planFile), new Registry(), rmake()];
  const sources = new SecretSources(root, registry.secrets);
  const loader = createLoader({
    root,
    snapshot,
    track,
    around: hooks.around,
    observation: hooks.observation,
    ownsThread: hooks.env !== undefined,
    inspect: request.inspect !== undefined && request.inspect !== false,
    provided: { rmake: () => provided, "rmake/digest": () => lazy("digest") },
    hooks: {
      mark: () => registry.declarations.length,
      name: (value, name, mark) => registry.nameIfNew(value, name, mark),
      env: (name) => hooks.env?.(name),
      analysed: (module) => sources.add(module),
    },
  });
  hooks.begin?.(loader);
  registry.params = new Params(request.params);
  useRegistry(registry);
  try {
    const exported = hooks.source === undefined ? loader.import(planFile) : loader.importSource(planFile, hooks.source);
    const config = configOf(await exported, relative(root, planFile));
    if (config.track?.length && !request.track) return await loadPlan({ ...request, track: config.track }, hooks);
    const reports = await prepareReports(root, registry, loader);
    await loader.seal();
    registry.isSealed = true;
    registry.pools.seal();
    registry.secrets.refresh();
    registry.params.check();
    const evaluated = { root, registry, loader, config, reports };
    const packed = pack(evaluated, sources);
    return {
      ...evaluated,
      ...packed,
      problems: [...brokenReports(evaluated), ...packed.problems, ...sources.suggestions()],
    };
  } catch (error) {
    throw brokenBy(error, loader);
  }
}

/** What the plan's top level threw, as the error of the whole plan. */
export function brokenBy(error: unknown, loader: Loader): RmakeError {
  if (error instanceof RmakeError) return error;
  const { message, stack, place } = failureOf(error, loader);
  const places = place ? [place] : [];
  return new RmakeError({ code: "BROKEN_PLAN", message: `The plan failed to load: ${message}`, places, trace: stack });
}

function configOf({ default: given }: Record<string, unknown>, file: string): Config {
  // A CommonJS plan's default export is all its exports, and a plan may export a target as its default.
  if (!isRecord(given) || Object.getPrototypeOf(given) !== Object.prototype) return {};
  if (Object.values(given).some((value) => isRecord(value) && "isFamily" in value)) return configOf(given, file);
  const found = faultIn(given, CONFIG) ?? faultIn(given.trigger ?? {}, TRIGGER);
  if (!found) return given;
  throw new RmakeError({
    code: "BROKEN_PLAN",
    kind: "option",
    message: `In the config of ${file}, ${found.fault}.`,
    hint: found.hint,
  });
}

async function prepareReports(
  root: string,
  registry: Registry,
  loader: Loader,
): Promise<Map<Declaration, PreparedReport>> {
  const reports = new Map<Declaration, PreparedReport>();
  for (const [declaration, call] of registry.reports) {
    const { prepareReport } = lazy<typeof import("../report/prepare.ts")>("report");
    const importSource: Loader["importSource"] = (file, source) => loader.importSource(file, source);
    const report = await prepareReport({ ...call, root, importSource }).catch((error: unknown) => {
      if (!(error instanceof RmakeError) || error.places.length > 0) throw error;
      throw new PlanErrors(registry, loader).at(declaration, "report", error.message, error.hint);
    });
    call.run = report.run;
    reports.set(declaration, report);
  }
  return reports;
}

/** A report that did not load fails only when it is run, but `check` tells of it at once. */
function brokenReports({ reports, registry, loader }: Evaluated): Problem[] {
  return [...reports].flatMap(([declaration, { broken }]) => {
    if (!broken) return [];
    const { kind = "report", message, hint, places } = brokenBy(broken.error, loader);
    const where = places.length > 0 ? places : new PlanErrors(registry, loader).at(declaration, kind, message).places;
    return [{ severity: "error", kind, message, hint, places: where }];
  });
}
