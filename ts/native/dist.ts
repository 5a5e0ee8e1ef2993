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
