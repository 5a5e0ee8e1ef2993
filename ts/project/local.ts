// A project in this process.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { native } from "../native/addon.ts";
import { lazy } from "../native/dist.ts";
import { storeInText } from "./kept-plan.ts";
import { Operation } from "./operation.ts";
import { errorData, interruption, RmakeError } from "../protocol/errors.ts";
import type { RunEvent, Summary } from "../protocol/events.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import { checkOptions, PARAMS } from "./check-options.ts";
import { experimentMethods } from "./experiments.ts";
import { mergeParams } from "./params.ts";
import { findPlan } from "./find.ts";
import type { MakeResult } from "../protocol/results.ts";
import { storedMethods } from "./stored.ts";
import { Stores } from "./stores.ts";
import { type NewOperation, surveyMethods } from "./surveys.ts";
import { transferMethods } from "./transfers.ts";
import type { LocalProject, MakeOptions, OpenOptions } from "./types.ts";

/** Ends the process, and what its commands started, without waiting for any thread. */
export function exitNow(code: number): never {
  // A profiler or a coverage tool writes its file as Node shuts down.
  if (!process.execArgv.some((flag) => flag.includes("-prof")) && !process.env.NODE_V8_COVERAGE) native.exitNow(code);
  return process.exit(code);
}

/** For a caller whose signal handlers interrupt its run: no result that comes in after such a signal is kept. */
export function watchSignals(): void {
  native.watchSignals();
}

/** Ends the process if its main thread does not call the returned function soon after an interrupt. */
export function exitOnUnheardSignal(): () => void {
  native.exitOnUnheardSignal();
  return native.signalHeard;
}

export interface LocalOptions extends OpenOptions {
  /** A file of parameters, under `params`. It is read for each call, so that a watch sees its edits. */
  paramsFile?: { path: string; read(): ParamValues };
}

/** Opens a project, and makes its root the working directory. */
export function openLocal(file: string | undefined, options: LocalOptions = {}): LocalProject {
  const planFile = findPlan(file, process.cwd());
  const root = dirname(planFile);
  const stores = new Stores(root, options.store);
  process.chdir(root);

  let last: Operation | undefined;
  const { paramsFile } = options;
  const givenParams = (own?: ParamValues): ParamValues | undefined => {
    checkOptions({ params: own }, PARAMS);
    return mergeParams(paramsFile?.read(), options.params, own);
  };
  const newOperation: NewOperation = (purpose, given) =>
    (last = new Operation(planFile, stores, purpose, { ...given, params: givenParams(given.params) }));
  const { isOutdated, planned, selectMembers, ...surveys } = surveyMethods(newOperation, dirname(planFile));
  const run: LocalProject["run"] = async (given) => {
    await newOperation("make", given)
      .perform(() => {})
      .catch((error: unknown) => {
        if (errorData(error).code !== "INTERRUPTED") throw error;
      });
  };
  const storeDir = async (): Promise<string> => {
    // Only a load can tell whether given parameters are right.
    if (givenParams()) return stores.dir((await newOperation("survey", {}).load()).config.store);
    return stores.dir(stores.given ?? (await configuredStore(planFile, newOperation)));
  };
  const loadPlan = (): ReturnType<Loading["loadPlanInCaller"]> =>
    lazy<Loading>("runner").loadPlanInCaller(planFile, givenParams());

  const configuredRemote = async (): Promise<string | undefined> =>
    (await newOperation("survey", {}).load()).config.remote;
  const transfers = transferMethods(newOperation);
  const { select, ...experiments } = experimentMethods({
    root,
    planFile,
    newOperation,
    storeDir,
    loadPlan,
    givenParams,
  });

  return {
    root,
    planFile,
    ...surveys,
    ...transfers,
    ...experiments,
    ...storedMethods({
      root,
      planFile,
      storeDir,
      configuredRemote,
      loadPlan,
      isOutdated,
      planned,
      select,
      selectMembers,
    }),
    run,
    make: (given = {}) => make(run, transfers.push, given),
    touched: () => ({
      read: [
        ...new Set(last ? [...last.touched.read, ...last.loading()] : [planFile]),
        ...(paramsFile ? [paramsFile.path] : []),
      ],
      asked: [...new Set(last?.touched.asked)],
      written: [...new Set(last?.touched.written)],
    }),
    close: async () => stores.close(),
  };
}

type Loading = typeof import("./load-in-caller.ts");

/** The plan's `store`. A plan with no default export need not be loaded, and a broken one is only read. */
async function configuredStore(planFile: string, newOperation: NewOperation): Promise<string | undefined> {
  const text = readFileSync(planFile, "latin1").replaceAll("\0", "");
  if (!/\b(default|exports)\b/.test(text)) return undefined;
  return newOperation("survey", {})
    .load()
    .then(
      ({ config }) => config.store,
      () => storeInText(planFile),
    );
}

async function make(run: LocalProject["run"], push: LocalProject["push"], options: MakeOptions): Promise<MakeResult> {
  // A command can fail after it has returned, or run in a later pass, so a name's last event counts.
  const outcomes = new Map<string, Exclude<keyof MakeResult, "pushed">>();
  let pushed: MakeResult["pushed"];
  const lists = (): MakeResult => {
    const names: MakeResult = { built: [], recovered: [], skipped: [], failed: [] };
    outcomes.forEach((outcome, name) => names[outcome].push(name));
    return pushed ? { ...names, pushed } : names;
  };
  let status = "interrupted" as Summary["status"];
  let first = "";
  const onEvent = (event: RunEvent): void => {
    if (event.type === "end") status = event.summary.status;
    if (event.type === "failed" && !event.allowed) first ||= `${event.name} failed: ${event.error.message}`;
    if (event.type === "built" || event.type === "recovered" || event.type === "skipped" || event.type === "failed") {
      outcomes.delete(event.name);
      outcomes.set(event.name, event.type);
    }
    options.onEvent?.(event);
  };
  try {
    await run({ ...options, verbose: true, onEvent });
    if (status === "interrupted") throw interruption();
    const { targets, seed, maxExpand, remote, signal, params } = options;
    if (options.push) pushed = await push(targets, { seed, maxExpand, remote, signal, params });
    if (status === "done") return lists();
    const others = lists().failed.length - 1;
    const more = others > 0 ? `\n${others} more failed.` : "";
    throw new RmakeError({
      code: "TARGET_FAILED",
      message: first + more,
      hint: "diagnose() gives the stack and the output.",
    });
  } catch (error) {
    throw error instanceof RmakeError ? Object.assign(error, lists()) : error;
  }
}
