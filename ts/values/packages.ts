// Finds the user's own copy of a package that a value comes from.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { ValueError } from "./error.ts";

/** The packages that bring another along. pnpm shows a project only those that it names. */
const CARRIERS: Record<string, string[] | undefined> = {
  "d3-array": ["d3", "d3-scale"],
  d3: ["@observablehq/plot"],
};

const require = createRequire(import.meta.filename);
const paths = new Map<string, string>();

function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    for (const carrier of CARRIERS[name] ?? []) {
      const through = resolveFrom(file, carrier);
      if (through) return resolveFrom(through, name);
    }
    return undefined;
  }
}

/** The main file of a package: the project's, else one that is installed beside rmake. */
export function findPackage(name: string, root: string = process.cwd()): string | undefined {
  const key = `${name} ${root}`;
  const path = paths.get(key) ?? resolveFrom(join(root, "plan.js"), name) ?? resolveFrom(import.meta.filename, name);
  if (path) paths.set(key, path);
  return path;
}

/** The same, for a package that has to be there. */
export function packagePath(name: string, root?: string): string {
  const path = findPackage(name, root);
  if (!path) throw new ValueError(`This value needs the package ${name}. Install it: npm install ${name}`);
  return path;
}

/** A package's exports. */
export function loadPackage<T>(name: string, root?: string): T {
  return require(packagePath(name, root)) as T;
}

/** The version of a package that has to be there. */
export function versionOf(name: string, root?: string): string {
  for (let folder = dirname(packagePath(name, root)); folder !== dirname(folder); folder = dirname(folder)) {
    const file = join(folder, "package.json");
    const version: unknown = existsSync(file) && JSON.parse(readFileSync(file, "utf8")).version;
    if (typeof version === "string") return version;
  }
  return "";
}
