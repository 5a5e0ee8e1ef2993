// The methods of a project for trying things: parameters, past runs, renaming and the prompt.
import { lazy } from "../native/dist.ts";
import { toCore } from "../native/json.ts";
import { asRmakeError } from "../protocol/errors.ts";
import type { Moved, ParamValues } from "../protocol/experiments.ts";
import { checkOptions, PARAMS, usage } from "./check-options.ts";
import type { OpenSurvey } from "./open-survey.ts";
import { type LoggedParam, loggedParams } from "./params.ts";
import type { ReadContext, Selection } from "./read.ts";
import { diffRuns, listRuns } from "./runs.ts";
import type { NewOperation } from "./surveys.ts";
import type { LocalProject } from "./types.ts";

export interface ExperimentContext extends ReadContext {
  planFile: string;
  newOperation: NewOperation;
  storeDir(): Promise<string>;
  /** What the project was opened with, under what the call gives. */
  givenParams(own?: ParamValues): ParamValues | undefined;
}

export type ExperimentMethods = Pick<LocalProject, "params" | "runs" | "diff" | "compare" | "mv" | "repl"> & {
  /** The results of `name` for the given parameters, if any were given. */
  select(name: string, params?: ParamValues): Promise<Selection | undefined>;
};

const LOCAL = { remote: false } as const;

/** A survey of the whole plan that answers questions until it is closed. */
function openSurvey(newOperation: NewOperation): Promise<OpenSurvey> {
  return new Promise((resolve, reject) => {
    const ended = newOperation("survey", LOCAL).perform(
      (run) =>
        new Promise<void>((end) =>
          resolve({ ask: (query) => JSON.parse(run.query(toCore(query))), close: () => (end(), ended) }),
        ),
    );
    ended.catch(reject);
  });
}

export function experimentMethods(context: ExperimentContext): ExperimentMethods {
  const { newOperation, givenParams } = context;
  const params: LocalProject["params"] = async (options = {}) => {
    checkOptions(options, PARAMS);
    return (await newOperation("survey", options).load()).params;
  };

  /** Reads the log, for the runs that had the parameters which were given. */
  async function withLog<T>(
    options: { params?: ParamValues },
    read: (dir: string, given: LoggedParam[]) => T | Promise<T>,
  ): Promise<T> {
    checkOptions(options, PARAMS);
    const given = givenParams(options.params) ? (await params(options)).filter(({ isSet }) => isSet) : [];
    try {
      return await read(await context.storeDir(), loggedParams(given));
    } catch (error) {
      throw asRmakeError(error);
    }
  }

  const compare: LocalProject["compare"] = (request, options = {}) =>
    withLog(options, (dir, given) => diffRuns(context, dir, request, given));

  return {
    params,
    runs: (options = {}) => withLog(options, listRuns),
    compare,
    async diff(from, to, names = [], options) {
      if (![from, to ?? ""].every((run) => typeof run === "string" || Number.isInteger(run))) {
        throw usage("A run must be given by its id, or by a git revision");
      }
      if (!Array.isArray(names) || names.some((name) => typeof name !== "string")) {
        throw usage("The names of targets must be given as an array of strings");
      }
      return compare({ from: String(from), to: to?.toString(), names }, options);
    },
    async mv(from, to) {
      if (typeof from !== "string" || typeof to !== "string") throw usage("mv needs the old name and the new");
      const operation = newOperation("accept", { ...LOCAL, targets: [to], moved: [from, to] });
      return { moved: await operation.perform((run): Moved["moved"] => JSON.parse(run.query('{"query":"moved"}'))) };
    },
    select: async (name, own) =>
      givenParams(own) &&
      newOperation("survey", { ...LOCAL, params: own, targets: [name] }).perform((run): Selection =>
        JSON.parse(run.query(toCore({ query: "selection", name }))),
      ),
    async repl(options) {
      const [{ planFile }, given, store] = [context, givenParams(), await context.storeDir()];
      const source = { store, hasParams: given !== undefined, survey: () => openSurvey(newOperation) };
      return lazy<typeof import("./prompt/index.ts")>("prompt").prompt({
        ...options,
        ...source,
        planFile,
        params: given,
      });
    },
  };
}
