import type { External } from "./external.ts";
import type { Dependency } from "./module.ts";
import { Tag } from "./tags.ts";

/** Copies an object's `#private` fields. */
export type PrivateReader = (object: object) => Record<string, unknown>;

interface RecordedClass {
  fields?: PrivateReader;
  statics?: PrivateReader;
  /** What the computed keys of its fields gave when the class was made. */
  keys: unknown[];
}

const MODULE_LOCALS = ["module", "exports", "require", "__filename", "__dirname"];

/** The globals that no plan made. `node -e` adds some that each module has its own of. */
export const BUILT_IN_GLOBALS: ReadonlySet<string> = new Set(
  Object.getOwnPropertyNames(globalThis).filter((name) => !MODULE_LOCALS.includes(name)),
);

/** What the values that a load makes do not show of themselves. */
export class ProjectValues {
  readonly classes: Map<object, RecordedClass> = new Map();
  /** The object literal in which each method that uses `super` was written. */
  readonly homes: WeakMap<object, object> = new WeakMap();
  /** The class of each method, getter and setter. */
  readonly members: WeakMap<object, { owner: object; name: string }> = new WeakMap();
  /** For each result of `bind`: the function, its `this` and its first arguments. */
  readonly bound: WeakMap<object, unknown[]> = new WeakMap();
  readonly namespaces: WeakMap<object, Dependency> = new WeakMap();
  /** The modules that Node or rmake supplies, by path or name. */
  readonly externals: Map<string, External> = new Map();
  /** What each of them exports as a whole. */
  readonly exported: WeakMap<object, External> = new WeakMap();
  /** The loader's stand-ins for Node's own values, such as `require` and `process.env`. */
  readonly standIns: WeakSet<object> = new WeakSet();

  /** Whether calling a value runs the project's own code. */
  isProjectFunction(value: unknown): boolean {
    if (typeof value !== "function") return false;
    return (
      Tag.site(value) !== undefined || this.members.has(value) || this.isProjectFunction(this.bound.get(value)?.[0])
    );
  }
}
