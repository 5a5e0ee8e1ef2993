// The methods of a project that ask the store, and so work even when the plan is broken.
import { isAbsolute, relative, sep } from "node:path";
import { native } from "../native/addon.ts";
import { fromCore, toCore } from "../native/json.ts";
import { asRmakeError, RmakeError } from "../protocol/errors.ts";
import { checkOptions, CLEAN, GC, READ, usage } from "./check-options.ts";
import { openStored, readStored, type ReadContext, type Selection, type Which } from "./read.ts";
import { chooseRemote, noRemote } from "./remote.ts";
import type * as R from "../protocol/results.ts";
import type { GcOptions, LocalProject, ReadOptions } from "./types.ts";

/** What the store's methods need from the rest of a project. */
export interface StoredContext extends ReadContext {
  planFile: string;
  /** From the flag, else the plan's config, else `.rmake`. The folder need not exist. */
  storeDir(): Promise<string>;
  /** The config's `remote`. */
  configuredRemote(): Promise<string | undefined>;
  /** Rejects with `UNKNOWN_NAME` for a name that the plan does not have. */
  isOutdated(name: string): Promise<boolean>;
  /** The names that the plan has, as JSON for the core. */
  planned(): Promise<string>;
  /** The results of `name` for the given parameters, if any were given. */
  select(name: string, params?: ReadOptions["params"]): Promise<Selection | undefined>;
  /** The results of a family, member by member. */
  selectMembers(name: string, options: ReadOptions): Promise<Selection>;
}

/** The methods that `storedMethods` gives. */
export type StoredMethods = Pick<
  LocalProject,
  "read" | "fetch" | "storeOf" | "history" | "diagnose" | "times" | "clean" | "du" | "gc" | "verify"
>;

/** The methods of a project that need no plan. */
export function storedMethods(context: StoredContext): StoredMethods {
  /** Runs an operation on the store once `names` are known to be real. */
  async function withStore<T>(names: readonly string[], operation: (dir: string) => T | Promise<T>): Promise<T> {
    try {
      const dir = await context.storeDir();
      await checkNames(context, dir, names);
      return await operation(dir);
    } catch (error) {
      throw asRmakeError(error);
    }
  }

  /** No list stands for all targets. An empty one stands for none, so that a filter cannot clean all by accident. */
  const forNames = <T>(names: readonly string[] | undefined, operation: typeof native.storeTimes): Promise<T[]> =>
    withStore(names === undefined ? [] : names, (dir) =>
      names?.length === 0 ? [] : fromCore<T[]>(operation(dir, [...(names ?? [])])),
    );

  const withValue = async <T>(
    name: string,
    options: ReadOptions = {},
    use: (dir: string, which: Which) => T | Promise<T>,
  ): Promise<T> => {
    checkOptions(options, READ);
    if (typeof name !== "string") throw usage("A target's name must be a string");
    if (options.axes || options.partial) {
      if (options.at !== undefined)
        throw usage("An id belongs to one member, so --at cannot go with --axes or --partial");
      const members = await context.selectMembers(name, options);
      return withStore([], (dir) => use(dir, members));
    }
    const selection = options.at === undefined ? await context.select(name, options.params) : undefined;
    return withStore(selection ? [] : [name], (dir) => use(dir, selection ?? options.at));
  };

  return {
    read: async (name, options) =>
      (await withValue(name, options, (dir, which) => readStored(context, dir, name, which))).value as never,
    fetch: (name, options) =>
      withValue(name, options, async (dir, which) => {
        const { value, outdated } = await readStored(context, dir, name, which);
        if (typeof which === "object") return { value, outdated, members: which.memberList?.total };
        return { value, outdated: outdated || (await context.isOutdated(name).catch(() => false)) };
      }),
    storeOf: (name, options) =>
      withValue(name, options, async (dir, which) => {
        const values = openStored(dir, name, which);
        try {
          await values.fetch(chooseRemote(context.root));
        } finally {
          values.close();
        }
        return { dir, which };
      }),
    history: (name) => withStore(name === undefined ? [] : [name], (dir) => fromCore(native.storeHistory(dir, name))),
    diagnose: (name) => withStore([name], (dir) => fromCore(native.storeDiagnose(dir, name))),
    times: (names) => forNames(names, native.storeTimes),
    async clean(names, options = {}) {
      checkOptions(options, CLEAN);
      if (options.destroy) return withStore([], (dir) => destroy(dir, context.root, names ?? []));
      return { cleaned: await forNames(names, native.storeClean), destroyed: false };
    },
    du: (names = []) => withStore(names, (dir) => fromCore(native.storeUsage(dir, [...names]))),
    async gc(options = {}) {
      checkOptions(options, GC);
      return withStore(options.names ?? [], (dir) => (options.remote ? gcRemote : gc)(context, dir, options));
    },
    verify: () => withStore([], (dir) => fromCore(native.storeVerify(dir))),
  };
}

/** A name is real if the store has seen it, or else the plan has it. */
async function checkNames(context: StoredContext, dir: string, names: readonly string[]): Promise<void> {
  if (!Array.isArray(names)) throw usage("The names of targets must be given as an array");
  if (names.some((name) => typeof name !== "string")) throw usage("A target's name must be a string");
  if (names.length === 0) return;
  for (const { name, suggestion } of fromCore<{ name: string; suggestion?: string }[]>(
    native.storeUnknown(dir, names),
  )) {
    await context.isOutdated(name).catch((error: unknown) => {
      if (suggestion === undefined) throw error;
      const hint = `Did you mean ${suggestion}?`;
      throw new RmakeError({ code: "UNKNOWN_NAME", message: `There is no target named ${name}`, hint });
    });
  }
}

function destroy(dir: string, root: string, names: readonly string[]): R.Cleaned {
  if (names.length > 0) throw usage("--destroy removes the whole store, so it takes no names");
  const toRoot = relative(dir, root);
  if (toRoot.split(sep)[0] !== ".." && !isAbsolute(toRoot)) {
    const hint = "Nothing was removed. Give the store a folder of its own.";
    throw new RmakeError({ code: "STORE", message: `${dir} holds the project, so it is not just a store`, hint });
  }
  return { cleaned: [], destroyed: native.storeDestroy(dir) };
}

async function gc(context: StoredContext, dir: string, options: GcOptions): Promise<R.Collected> {
  const { names, prune, outputs, dryRun = false } = options;
  if (outputs && !prune) throw usage("--outputs removes the files of targets that are gone, so it needs --prune");
  if (names?.length === 0) return { records: 0, values: 0, bytes: 0, dryRun };
  // JSON has no infinity.
  const [keepDays, maxSize] = [options.keepDays, options.maxSize].map((limit) => limit && Math.min(limit, 1e300));
  const request = toCore({ ...options, keepDays, maxSize, outputs: outputs ? context.root : undefined });
  return fromCore(native.storeGc(dir, request, prune ? await context.planned() : undefined));
}

async function gcRemote(context: StoredContext, dir: string, options: GcOptions): Promise<R.Collected> {
  const { remote, keepDays, dryRun = false, ...others } = options;
  if (keepDays === undefined || Object.values(others).some((value) => value !== undefined)) {
    throw usage(
      "gc --remote needs --keep-days, and takes no other limit",
      "It frees what nobody has pushed in that many days.",
    );
  }
  const given = typeof remote === "string" ? remote : undefined;
  const address = chooseRemote(context.root, given) ?? chooseRemote(context.root, await context.configuredRemote());
  if (!address) throw noRemote();
  return fromCore(await native.remoteGc(address, dir, keepDays, dryRun));
}
