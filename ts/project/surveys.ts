// The methods of a project that ask the engine without building.
import { fromCore, toCore } from "../native/json.ts";
import { completeGraph } from "./graph.ts";
import type { Operation } from "./operation.ts";
import { type ErrorData, errorData, type Problem, RmakeError } from "../protocol/errors.ts";
import type { MemberList } from "../protocol/generated.ts";
import type { Selection } from "./read.ts";
import type * as R from "../protocol/results.ts";
import type { OperationOptions, Purpose } from "./resolve-options.ts";
import type { Project, ReadOptions } from "./types.ts";

export type NewOperation = (purpose: Purpose, options: OperationOptions) => Operation;

export type SurveyMethods = Pick<
  Project,
  "outdated" | "list" | "why" | "deps" | "check" | "graph" | "predict" | "manifest" | "accept"
> & {
  isOutdated(name: string): Promise<boolean>;
  planned(): Promise<string>;
  selectMembers(name: string, options: ReadOptions): Promise<Selection>;
};

/** For the questions whose answers do not depend on what the remote has. */
const LOCAL = { remote: false } as const;

function problemOf({ kind = "load", message, hint, places = [] }: ErrorData): Problem {
  return { severity: "error", kind, message, hint, places };
}

async function check(operation: Operation): Promise<R.Checked> {
  let found: Problem[];
  try {
    found = await operation.perform((run) => fromCore<Problem[]>(run.query(toCore({ query: "problems" }))));
  } catch (error) {
    const data = errorData(error);
    if (data.code !== "BROKEN_PLAN") throw error;
    found = [problemOf(data)];
  }
  const problems = [...found, ...operation.problems];
  const checked = { ok: problems.every(({ severity }) => severity !== "error"), problems };
  return operation.obstacles.length > 0 ? { ...checked, notReusable: operation.obstacles } : checked;
}

export function surveyMethods(newOperation: NewOperation, root: string): SurveyMethods {
  async function ask(query: object, options: OperationOptions = {}, purpose: Purpose = "survey"): Promise<string> {
    return newOperation(purpose, options).perform((run, { config }) =>
      run.query(toCore({ jobs: config.jobs, ...query })),
    );
  }
  const parse = <T>(json: string): T => JSON.parse(json) as T;
  const given = (options: object = {}): object => JSON.parse(JSON.stringify(options)) as object;

  return {
    outdated: async (targets, options) => parse(await ask({ query: "outdated" }, { ...options, targets })),
    list: async (targets, options) => parse(await ask({ query: "list" }, { ...options, targets })),
    isOutdated: async (name) => parse(await ask({ query: "isOutdated", name }, { ...LOCAL, targets: [name] })),
    planned: () => ask({ query: "planned" }, LOCAL),
    async selectMembers(name, { axes = false, partial = false, params }) {
      const answer = await ask({ query: "memberList", name, axes, partial }, { ...LOCAL, params, targets: [name] });
      const { selection, ...memberList } = parse<MemberList>(answer);
      return { ...selection, memberList, hasAxes: axes };
    },
    why: async (name, options) => fromCore(await ask({ query: "why", name }, { ...options, targets: [name] })),
    deps: async (name) => fromCore(await ask({ query: "deps", name }, { ...LOCAL, targets: [name] })),
    check: async () => check(newOperation("survey", LOCAL)),
    graph: async (options = {}) =>
      newOperation("survey", options).perform((run, _, thread) =>
        completeGraph(run.query(toCore({ ...given(options), query: "graph" })), thread, root),
      ),
    predict: async (options) => parse(await ask({ ...given(options), query: "predict" }, options)),
    manifest: async () => parse(await ask({ query: "manifest" }, LOCAL)),
    async accept(targets) {
      if (!targets?.length)
        throw new RmakeError({ code: "USAGE", message: "accept needs the names of the targets to accept." });
      return { accepted: parse(await ask({ query: "accepted" }, { ...LOCAL, targets }, "accept")) };
    },
  };
}
