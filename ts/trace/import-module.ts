import { lazy } from "../native/dist.ts";
import { createLoader, releaseSources } from "../loader/index.ts";
import { brokenBy } from "./load.ts";
import { newSnapshot } from "../native/sources.ts";

/** Loads a module of the project that is no part of its plan, such as a back end. It may be TypeScript. */
export async function importModule(file: string, root: string): Promise<Record<string, unknown>> {
  const snapshot = newSnapshot();
  const provided = { rmake: () => lazy<object>("index"), "rmake/digest": () => lazy<object>("digest") };
  const hooks = { mark: () => 0, name: () => {}, env: () => {} };
  const loader = createLoader({ root, snapshot, provided, track: [], inspect: false, hooks });
  try {
    return await loader.import(file);
  } catch (error) {
    throw brokenBy(error, loader);
  } finally {
    await loader.seal().catch(() => {});
    releaseSources(snapshot);
  }
}
