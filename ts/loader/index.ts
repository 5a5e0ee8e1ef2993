import { realpathSync } from "node:fs";
import { native } from "../native/addon.ts";
import { useConditions } from "../native/sources.ts";
import { evaluate } from "./evaluate.ts";
import { hideInstrumentation } from "./function-text.ts";
import { ProjectModule } from "./module.ts";
import { Recording } from "./recording.ts";
import { Registry } from "./registry.ts";
import { mapStack } from "./stack.ts";
import { Tag } from "./tags.ts";
import type { Loader, LoaderOptions, ProjectClass } from "./types.ts";
import { allowTypeScriptWorkers } from "./workers.ts";

/** Imports resolve to real paths, and a file must be one module however it is reached. */
function realPath(file: string): string {
  try {
    return realpathSync.native(file);
  } catch {
    return file;
  }
}

/** A module that fails here fails again, with the same error, in the command that asks for it. */
async function loadDeferred(registry: Registry): Promise<void> {
  for (const module of registry.modules.values()) {
    for (const [index, { deferred }] of module.analysis.requests.entries()) {
      if (!deferred) continue;
      try {
        const dependency = module.dependency(index);
        if (dependency instanceof ProjectModule) await evaluate(dependency, registry.bindings);
      } catch {
        continue;
      }
    }
  }
}

function packages({ externals }: Recording): Record<string, string> {
  const installed = [...externals.values()].flatMap((external) => external.package ?? []);
  return Object.fromEntries(installed.map(({ name, version }) => [name, version]));
}

function classes(recording: Recording): ProjectClass[] {
  return [...recording.classes].map(([value, { fields }]) => {
    const { name, module } = Tag.site(value)!;
    return { name, value: value as ProjectClass["value"], file: module.file, hidden: fields !== undefined };
  });
}

/** A loader with modules of its own. Packages are left to Node, which loads each once per thread. */
export function createLoader(options: LoaderOptions): Loader {
  useConditions();
  const recording = new Recording(options);
  const registry = new Registry(recording);
  hideInstrumentation(registry.modules);
  if (options.ownsThread) allowTypeScriptWorkers(options.root);
  return {
    recording,
    import: async (file) => registry.load(registry.open(realPath(file))),
    importSource: async (file, source) => registry.load(registry.open(file, source)),
    async seal() {
      await loadDeferred(registry);
      recording.stop();
    },
    files: () => [...registry.files],
    packages: () => packages(recording),
    variables: () => ({ names: [...recording.environment.names], wasListed: recording.environment.wasListed }),
    classes: () => classes(recording),
    placeOf(value) {
      const site = Tag.site(value);
      return site?.module.place(site.at);
    },
    mapStack: (stack) => mapStack(stack, registry.modules),
  };
}

/** Forgets the files of a snapshot, once no thread will load from it again. */
export function releaseSources(snapshot: number): void {
  native.releaseSources(snapshot);
}
