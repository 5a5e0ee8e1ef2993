// The Node API. Every plan imports this file, so whatever is heavy loads on first use.
import { dirname, resolve } from "node:path";
import type * as Read from "../entries/read.ts";
import { lazy } from "../native/dist.ts";
import type { Method } from "./child-protocol.ts";
import { Child, type Hooks } from "./child.ts";
import { RmakeError } from "./errors.ts";
import { findPlan } from "./find.ts";
import type { MakeResult } from "./results.ts";
import type { MakeOptions, OpenOptions, Project } from "./types.ts";

/** These may hold the store for long, so other calls do not queue behind them. */
const WRITERS: ReadonlySet<Method> = new Set(["make", "accept", "clean", "gc", "verify"]);

/**
 * Opens a plan: `file`, or else the one in the current or nearest parent folder.
 * With `open<typeof import("./plan.ts")>()`, `read` knows the type of each exported target.
 */
export async function open<Plan = unknown>(file?: string, options: OpenOptions = {}): Promise<Project<Plan>> {
  if (file !== undefined && typeof file !== "string") throw usage("The plan must be given as a path");
  const planFile = findPlan(file, process.cwd());
  const store = options.store === "memory" ? options.store : fromCaller(options.store);
  const [main, second] = [new Child(planFile, { store }), new Child(planFile, { store })];
  let writers = 0;
  let closed = false;

  async function call<T>(method: Method, args: unknown[], hooks?: Hooks): Promise<T> {
    if (closed) throw usage("The project is closed", "Open it again.");
    if (!WRITERS.has(method)) return (writers > 0 ? second : main).call(method, args);
    writers += 1;
    return main.call<T>(method, args, hooks).finally(() => (writers -= 1));
  }

  const forward =
    (method: Method) =>
    <T>(...args: unknown[]): Promise<T> =>
      call(method, args);

  return {
    root: dirname(planFile),
    async make({ signal, onEvent, onProgress, ...rest } = {}) {
      checkHooks({ signal, onEvent, onProgress });
      const settings = { ...rest, log: fromCaller(rest.log) };
      return call("make", [settings], { signal, onEvent, onProgress, inspect: rest.inspect });
    },
    // The bytes go from the store straight to this process.
    async read(name, { at } = {}) {
      const dir = await call<string>("storeOf", [name, { at }]);
      return lazy<typeof Read>("read").readHere(planFile, dir, name, at) as never;
    },
    outdated: forward("outdated"),
    list: forward("list"),
    why: forward("why"),
    deps: forward("deps"),
    check: forward("check"),
    graph: forward("graph"),
    diagnose: forward("diagnose"),
    times: forward("times"),
    predict: forward("predict"),
    history: forward("history"),
    manifest: forward("manifest"),
    accept: forward("accept"),
    clean: forward("clean"),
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

function checkHooks({ signal, ...listeners }: Hooks): void {
  for (const [name, listener] of Object.entries(listeners)) {
    if (listener !== undefined && typeof listener !== "function") throw usage(`${name} must be a function`);
  }
  if (signal !== undefined && typeof signal?.addEventListener !== "function")
    throw usage("signal must be an AbortSignal");
}

function usage(message: string, hint?: string): RmakeError {
  return new RmakeError({ code: "USAGE", message, hint });
}

/** A path that the caller gives means what it does in the caller's directory. */
function fromCaller(path: string | undefined): string | undefined {
  return typeof path === "string" && path !== "" ? resolve(path) : path;
}
