// The Node API. Every plan imports this file, so whatever is heavy loads on first use.
import { dirname, resolve } from "node:path";
import type * as Read from "./read-in-caller.ts";
import { lazy } from "../native/dist.ts";
import { CALL, isRecord } from "../plan/rules.ts";
import type { Method } from "./child-protocol.ts";
import { Child, type Hooks } from "./child.ts";
import { findPlan } from "./find.ts";
import { checkOptions, OPEN, TRANSFER, usage } from "./check-options.ts";
import { mergeParams } from "./params.ts";
import type { Which } from "./read.ts";
import { remoteAt } from "./remote.ts";
import type { MakeResult } from "../protocol/results.ts";
import type { MakeOptions, OpenOptions, Project, TransferOptions } from "./types.ts";

/** These may hold the store for long, so other calls do not queue behind them. */
const WRITERS: ReadonlySet<Method> = new Set(["make", "accept", "clean", "gc", "verify", "mv", "push", "pull"]);

/**
 * Opens a plan: `file`, or else the one in the current or nearest parent folder.
 * With `open<typeof import("./plan.ts")>()`, `read` knows the type of each exported target.
 */
export async function open<Plan = unknown>(file?: string, options: OpenOptions = {}): Promise<Project<Plan>> {
  if (file !== undefined && typeof file !== "string") throw usage("The plan must be given as a path");
  checkOptions(options, OPEN);
  const planFile = findPlan(file, process.cwd());
  const store = options.store === "memory" ? options.store : fromCaller(options.store);
  const params = mergeParams(options.params);
  const [main, second] = [new Child(planFile, { store, params }), new Child(planFile, { store, params })];
  let writers = 0;
  let closed = false;

  async function call<T>(method: Method, given: unknown[], hooks?: Hooks): Promise<T> {
    const args = given.map(withCallersRemote);
    if (closed) throw usage("The project is closed", "Open it again.");
    if (!WRITERS.has(method)) return (writers > 0 ? second : main).call(method, args);
    writers += 1;
    return main.call<T>(method, args, hooks).finally(() => (writers -= 1));
  }

  const forward =
    (method: Method) =>
    <T>(...args: unknown[]): Promise<T> =>
      call(method, args);

  async function transfer<T>(
    method: Method,
    none: T,
    names?: readonly string[],
    given: TransferOptions = {},
  ): Promise<T> {
    checkOptions(given, TRANSFER);
    const { signal, onProgress, ...rest } = given;
    return isNone(names) ? none : call(method, [names, rest], { signal, onProgress: onProgress as never });
  }

  return {
    root: dirname(planFile),
    async make(given = {}) {
      checkOptions(given, CALL);
      const { signal, onEvent, onProgress, ...rest } = given;
      if (isNone(rest.targets)) return { built: [], recovered: [], skipped: [], failed: [] };
      const settings = { ...rest, log: fromCaller(rest.log) };
      return call("make", [settings], { signal, onEvent, onProgress, inspect: rest.inspect });
    },
    // The bytes go from the store straight to this process.
    async read(name, given = {}) {
      const { dir, which } = await call<{ dir: string; which: Which }>("storeOf", [name, given]);
      return lazy<typeof Read>("read").readInCaller(
        planFile,
        dir,
        name,
        which,
        mergeParams(params, given.params),
      ) as never;
    },
    outdated: async (names, given) => (isNone(names) ? [] : call("outdated", [names, given])),
    list: async (names, given) => (isNone(names) ? [] : call("list", [names, given])),
    why: forward("why"),
    deps: forward("deps"),
    check: forward("check"),
    graph: forward("graph"),
    diagnose: forward("diagnose"),
    times: forward("times"),
    predict: forward("predict"),
    history: forward("history"),
    manifest: forward("manifest"),
    params: forward("params"),
    runs: forward("runs"),
    diff: forward("diff"),
    mv: forward("mv"),
    accept: forward("accept"),
    clean: forward("clean"),
    push: (names, given) => transfer("push", { pushed: 0, present: 0, withheld: [], bytes: 0 }, names, given),
    pull: (names, given) => transfer("pull", { fetched: [], missing: [], bytes: 0 }, names, given),
    du: forward("du"),
    gc: forward("gc"),
    verify: forward("verify"),
    async close() {
      closed = true;
      await Promise.all([main.close(), second.close()]);
    },
  };
}

/** Opens a plan, builds it and closes it. */
export async function make(file?: string, { store, ...options }: MakeOptions & OpenOptions = {}): Promise<MakeResult> {
  const project = await open(file, { store });
  try {
    return await project.make(options);
  } finally {
    await project.close();
  }
}

/** The engine takes an empty list of names for all, which a caller who filtered one does not mean. */
function isNone(names: unknown): boolean {
  return Array.isArray(names) && names.length === 0;
}

/** A path that the caller gives means what it does in the caller's directory. */
function fromCaller(path: string | undefined): string | undefined {
  return path && resolve(path);
}

/** The same for the folder of a remote, in any options. */
function withCallersRemote(argument: unknown): unknown {
  const hasPath = isRecord(argument) && typeof argument.remote === "string" && argument.remote !== "";
  return hasPath ? { ...argument, remote: remoteAt(".", argument.remote as string) } : argument;
}
