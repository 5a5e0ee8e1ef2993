import { createRequire } from "node:module";
import { join } from "node:path";

/** The path of a file in `dist/`, where each file of `ts/entries/` is bundled. */
export function distFile(name: string): string {
  return join(import.meta.dirname, name);
}

/** Loads the bundle of `ts/entries/<name>.ts`. Bundles share no module state. */
export function lazy<T>(name: string): T {
  return createRequire(import.meta.filename)(distFile(`${name}.cjs`)) as T;
}

/** `import()` of a file. Code that comes from V8's cache has no `import()` of its own. */
export function importFile<T>(path: string): Promise<T> {
  return lazy<typeof import("../entries/import-file.ts")>("import-file").importFile(path) as Promise<T>;
}
