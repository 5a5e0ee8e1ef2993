import { watchEnvironment } from "./environment.ts";
import type { External } from "./external.ts";
import type { Dependency } from "./module.ts";
import { Origins } from "./origins.ts";
import type { LoaderOptions } from "./types.ts";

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

const nativeBind = Function.prototype.bind;

/** What instrumented code has reported about the values that it made. */
export class Recording {
  /** False once the plan has loaded. */
  isOn = true;
  /** Whether any module may change a function's prototypes or name, or give it a property that `for…in` misses. */
  mayReflect = false;
  readonly origins: Origins = new Origins();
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
  /** The loader's stand-ins for Node's own functions, such as `require`. */
  readonly standIns: WeakSet<object> = new WeakSet();
  /** `process.env`, for code that reads it by computed keys. */
  readonly environment: NodeJS.ProcessEnv;
  /** What a plan must leave alone, as it was before the plan loaded. */
  readonly before: { random: () => number; zone?: string } = { random: Math.random, zone: process.env.TZ };
  readonly options: LoaderOptions;
  readonly #switches: (() => void)[] = [];

  constructor(options: LoaderOptions) {
    this.options = options;
    this.environment = watchEnvironment((name) => this.isOn || options.hooks.env(name));
    this.#watchBind();
  }

  /** Calls `switchOff` once the plan has loaded. */
  onStop(switchOff: () => void): void {
    if (this.isOn) this.#switches.push(switchOff);
    else switchOff();
  }

  stop(): void {
    this.isOn = false;
    for (const switchOff of this.#switches.splice(0)) switchOff();
  }

  // A bound function shows nothing of what it holds, and `bind` has too many spellings to find them in the source.
  #watchBind(): void {
    const record = (result: object, parts: unknown[]): unknown => this.isOn && this.bound.set(result, parts);
    // oxlint-disable-next-line no-extend-native
    Function.prototype.bind = {
      bind(this: object, self: unknown, ...first: unknown[]): object {
        const result = Reflect.apply(nativeBind, this, [self, ...first]) as object;
        record(result, [this, self, ...first]);
        return result;
      },
    }.bind;
    // oxlint-disable-next-line no-extend-native
    this.onStop(() => (Function.prototype.bind = nativeBind));
  }
}
