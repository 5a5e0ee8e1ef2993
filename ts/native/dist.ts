import { createRequire } from "node:module";
import { join } from "node:path";

/** The path of a file in `dist/`, where each file of `ts/entries/` is bundled. */
export function distFile(name: string): string {
  return join(import.meta.dirname, name);
}

/** Loads the bundle `name`. Give it the type of the module that its entry re-exports. Bundles share no module state. */
export function lazy<T>(name: string): T {
  return createRequire(import.meta.filename)(distFile(`${name}.cjs`)) as T;
}

/** `import()` of a file. Code that comes from V8's cache has no `import()` of its own. */
export function importFile<T>(path: string): Promise<T> {
  return lazy<{ importFile(path: string): Promise<T> }>("import-file").importFile(path);
}
