// Links and runs modules in the order that the language gives them. While one waits at a top-level `await`, those
// that do not import it go on.
import { type Bindings, checkExternalImports, markPlugins } from "./bindings.ts";
import { External } from "./external.ts";
import { type Dependency, ProjectModule } from "./module.ts";

function staticDependencies(module: ProjectModule): Dependency[] {
  return module.analysis.requests.flatMap(({ kind }, index) => (kind === "static" ? [module.dependency(index)] : []));
}

/** Reads all that `entry` imports and binds every name, so that a broken file stops the plan before any of it runs. */
function link(entry: Dependency, bindings: Bindings): ProjectModule[] {
  const isUnlinked = (module: Dependency): module is ProjectModule =>
    module instanceof ProjectModule && !module.bindings;
  const modules = new Set([entry].filter(isUnlinked));
  for (const module of modules) for (const next of staticDependencies(module)) if (isUnlinked(next)) modules.add(next);
  const bound = [...modules].map((module) => module.analysis.imports.map((each) => bindings.imported(module, each)));
  [...modules].forEach((module, index) => module.link(bound[index]));
  return [...modules];
}

function throwIfFailed(module: Dependency): void {
  if (module instanceof ProjectModule && typeof module.outcome === "object") throw module.outcome.error;
}

function runBody(module: ProjectModule): Promise<unknown> | undefined {
  staticDependencies(module).forEach(throwIfFailed);
  checkExternalImports(module);
  markPlugins(module);
  return module.run();
}

/** Starts a module and its imports. It yields only for a package that Node loads by a promise, which keeps the order. */
function* start(module: Dependency, canWait: boolean): Generator<Promise<unknown>, void, void> {
  if (module instanceof External) {
    const loading = module.load(canWait);
    if (loading) yield loading;
    return;
  }
  if (!canWait && !module.outcome && module.analysis.format === "async") {
    throw new Error(`${module.place([1, 1]).file} has a top-level await, so require() cannot load it. Use import.`);
  }
  if (module.isStarting || module.pending || module.outcome) return throwIfFailed(module);
  const { promise, finish } = completion(module);
  module.isStarting = true;
  module.pending = promise;
  try {
    const waits: Promise<void>[] = [];
    for (const next of staticDependencies(module)) {
      yield* start(next, canWait);
      if (next instanceof ProjectModule && next.pending && !next.isStarting) waits.push(next.pending);
    }
    const running = waits.length > 0 ? Promise.all(waits).then(() => runBody(module)) : runBody(module);
    if (!running) return finish("done");
    running.then(
      () => finish("done"),
      (error: unknown) => finish({ error }),
    );
  } catch (error) {
    finish({ error });
    throw error;
  } finally {
    module.isStarting = false;
  }
}

function completion(module: ProjectModule): {
  promise: Promise<void>;
  finish(outcome: ProjectModule["outcome"]): void;
} {
  let wake: () => void;
  const promise = new Promise<void>((resolve) => (wake = resolve));
  return {
    promise,
    finish(outcome) {
      [module.outcome, module.pending] = [outcome, undefined];
      wake();
    },
  };
}

/** The walk that waits for a package, if one does. A second walk would take its modules for a cycle. */
let walking: Promise<void> | undefined;

async function finishWalk(walk: Generator<Promise<unknown>, void, void>, first: Promise<unknown>): Promise<void> {
  for (let waiting: Promise<unknown> | void = first; waiting;) {
    const step: IteratorResult<Promise<unknown>, void> = await waiting.then(
      () => walk.next(),
      (error: unknown) => walk.throw(error),
    );
    waiting = step.value;
  }
}

/** Runs a module and all that it imports, each once. */
export async function evaluate(module: Dependency, bindings: Bindings): Promise<void> {
  if (module instanceof External) return module.load(true);
  for (const { ready } of link(module, bindings)) if (ready) await ready;
  while (walking && !module.outcome) await walking.catch(() => {});
  const walk = start(module, true);
  const { value: waiting } = walk.next();
  if (waiting) await (walking = finishWalk(walk, waiting).finally(() => (walking = undefined)));
  await module.pending;
  throwIfFailed(module);
}

/** The same for `require`, which cannot wait. */
export function evaluateNow(module: Dependency, bindings: Bindings): void {
  link(module, bindings);
  start(module, false).next();
}
