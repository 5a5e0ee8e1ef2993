import { types } from "node:util";
import type { External } from "../external.ts";
import { eachHeld, isObject, isOpen, ownValue } from "../objects.ts";
import { BUILT_IN_GLOBALS } from "../project-values.ts";

/** Where a value lies in a package or in Node. A global has no module. */
export interface Entry {
  external?: External;
  path: string;
}

/** How far below an export values are looked for, and through how many properties. */
const MAX_DEPTH = 2;
const MAX_PROPERTIES = 2000;

/** A module's exports by name. Compiled packages export through getters; Node's own getters may print warnings. */
function exportedValues({ exports, package: installed, id }: External): [string, object][] {
  if (!isObject(exports)) return [];
  const read = (name: string): unknown => {
    try {
      const isSafe = installed ? Object.prototype.propertyIsEnumerable.call(exports, name) : !id.startsWith("node:");
      return isSafe || name === "promises" ? Reflect.get(exports, name) : ownValue(exports, name);
    } catch {
      return undefined;
    }
  };
  const all = Object.getOwnPropertyNames(exports).map((name): [string, unknown] => [name, read(name)]);
  return all.filter((entry): entry is [string, object] => isObject(entry[1]));
}

/**
 * Names the functions and objects that modules export, for code that holds one under another name. The nearest name
 * wins, then the first module. A value that lies deeper has no name, and counts by the way it was reached.
 */
export function indexExports(externals: External[], withGlobals: boolean): Map<object, Entry> {
  const entries = new Map<object, Entry>();
  const add = (value: object, entry: Entry): boolean => !entries.has(value) && Boolean(entries.set(value, entry));
  for (const path of withGlobals ? BUILT_IN_GLOBALS : []) {
    const value: unknown = path === "performance" ? performance : ownValue(globalThis, path);
    if (isObject(value) && value !== globalThis && value !== process) add(value, { path });
  }
  if (withGlobals) add(performance.now, { path: "performance.now" });
  for (const external of externals)
    for (const [path, value] of exportedValues(external)) add(value, { external, path });
  for (const [value, { external, path }] of Array.from(entries)) {
    if (types.isModuleNamespaceObject(value) || typeof value === "function" || isOpen(value)) {
      const visit = (held: object, below: string, depth: number): boolean =>
        add(held, { external, path: path + below }) && depth < MAX_DEPTH;
      eachHeld(value, MAX_PROPERTIES, visit);
    }
  }
  return entries;
}
