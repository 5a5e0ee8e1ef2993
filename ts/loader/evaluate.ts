// Links and runs modules in the order that the language gives them.
import { type Bindings, checkExternalImports, markPlugins } from "./bindings.ts";
import { External } from "./external.ts";
import { type Dependency, ProjectModule } from "./module.ts";

/** One `import()` or `require()` on its way through the modules that it needs. */
export interface Walk {
  canWait: boolean;
  waitsFor?: Walk;
}

type Steps = Generator<Promise<unknown>, void, void>;

function staticDependencies(module: ProjectModule): Dependency[] {
  return module.analysis.requests.flatMap(({ kind }, index) => (kind === "static" ? [module.dependency(index)] : []));
}

/** Reads all that `entry` imports and binds every name, so that a broken file stops the plan before any of it runs. */
function link(entry: Dependency, bindings: Bindings): void {
  const isUnlinked = (module: Dependency): module is ProjectModule =>
    module instanceof ProjectModule && !module.bindings;
  const modules = new Set([entry].filter(isUnlinked));
  for (const module of modules) for (const next of staticDependencies(module)) if (isUnlinked(next)) modules.add(next);
  const bound = [...modules].map((module) => module.analysis.imports.map((each) => bindings.imported(module, each)));
  [...modules].forEach((module, index) => module.link(bound[index]));
}

function leadsTo(from: Walk | undefined, to: Walk): boolean {
  return from !== undefined && (from === to || leadsTo(from.waitsFor, to));
}

function* steps(module: Dependency, walk: Walk): Steps {
  if (module instanceof External) {
    const loading = module.load(walk.canWait);
    if (loading) yield loading;
    return;
  }
  if (module.walk) {
    // In a cycle, the importer goes on with a module that has not finished.
    if (!walk.canWait || leadsTo(module.walk, walk)) return;
    walk.waitsFor = module.walk;
    yield new Promise<void>((resolve) => module.waiters.push(resolve));
    walk.waitsFor = undefined;
  }
  if (!module.outcome) yield* firstSteps(module, walk);
  if (module.outcome !== "done") throw module.outcome!.error;
}

function* firstSteps(module: ProjectModule, walk: Walk): Steps {
  if (module.analysis.format === "async" && !walk.canWait) {
    throw new Error(`${module.place([1, 1]).file} has a top-level await, so require() cannot load it. Use import.`);
  }
  module.walk = walk;
  try {
    for (const dependency of staticDependencies(module)) yield* steps(dependency, walk);
    checkExternalImports(module);
    markPlugins(module);
    const running = module.run();
    if (running) yield running;
    module.outcome = "done";
  } catch (error) {
    module.outcome = { error };
  }
  module.walk = undefined;
  for (const wake of module.waiters.splice(0)) wake();
}

/** Runs a module and all that it imports, each once. */
export async function evaluate(module: Dependency, bindings: Bindings): Promise<void> {
  link(module, bindings);
  const walk = steps(module, { canWait: true });
  let step = walk.next();
  while (!step.done) {
    step = await step.value.then(
      () => walk.next(),
      (error: unknown) => walk.throw(error),
    );
  }
}

/** The same for `require`, which cannot wait. */
export function evaluateNow(module: Dependency, bindings: Bindings): void {
  link(module, bindings);
  steps(module, { canWait: false }).next();
}
