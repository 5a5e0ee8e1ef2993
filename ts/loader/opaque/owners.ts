// Tells whose an object is: the project's own data, a package's or Node's, or an opaque object with a history.
import { Module } from "node:module";
import { types } from "node:util";
import { Declaration } from "../../plan/registry.ts";
import type { External } from "../external.ts";
import { isNative } from "../function-text.ts";
import { boundParts, dataValue, eachHeld, eachShown, isObject, isOpen } from "../objects.ts";
import type { ProjectValues } from "../project-values.ts";
import { indexExports } from "./library.ts";
import { Group, History } from "./operation.ts";

/** The installed packages that export an object. Node, the language and rmake have none. */
export type Exporters = readonly string[];
/** An object without an owner is the project's own. */
export type Owner = History | Exporters;

export const BUILT_IN: Exporters = [];

/** A result with more properties than this may wait to be searched until an object without a history turns up. */
const PROMPT_SEARCH = 64;

/** The test for each doubling of a count. Work that is repeated at these counts stays small in a long loop. */
export const isPowerOfTwo = (count: number): boolean => (count & (count - 1)) === 0;

/** Whether the language itself makes such objects: a promise, an iterator, an error. None is a part of another. */
function isLanguageType(object: object): boolean {
  if (types.isPromise(object) || types.isNativeError(object) || types.isGeneratorObject(object)) return true;
  const tag = dataValue(object, Symbol.toStringTag);
  return typeof tag === "string" && tag.includes("Iterator");
}

export class Owners {
  /** Counts operations and writes. It stays at 0 until an opaque object takes part in one. */
  clock = 0;
  /** The objects that the top level made outside any loop. Their number is bounded by the length of the source. */
  readonly roots: Map<object, History> = new Map();
  readonly untraced: History[] = [];
  readonly #values: ProjectValues;
  readonly #histories = new WeakMap<object, History>();
  readonly #exporters = new WeakMap<object, Exporters>();
  readonly #unindexed: External[] = [];
  #hasPackages = false;
  #hasGlobals = false;
  readonly #unsearched: (() => void)[] = [];
  /** Where the roots were last seen to hold each opaque object. */
  readonly #holders = new WeakMap<object, [History, string]>();
  #misses = 0;

  constructor(values: ProjectValues) {
    this.#values = values;
    for (const object of [globalThis, process, console]) this.#exporters.set(object, BUILT_IN);
  }

  imported(module: External): void {
    this.#unindexed.push(module);
    this.#hasPackages ||= module.package !== undefined;
  }

  /** Whether an object is neither readable nor the project's code nor a target. */
  isOpaque(object: object): boolean {
    return !isOpen(object) && !this.#values.isProjectFunction(object) && !(object instanceof Declaration);
  }

  /** The owner that an object is known to have. */
  known(object: object): Owner | undefined {
    const owner = this.#histories.get(object) ?? this.#exporters.get(object);
    if (owner) return owner;
    if (this.#values.standIns.has(object)) return BUILT_IN;
    const whole = this.#values.exported.get(object);
    if (whole) return whole.package ? [whole.package.name] : BUILT_IN;
    const isIndexed = this.#hasGlobals && this.#unindexed.length === 0;
    if (isIndexed || !(this.#hasPackages || this.isOpaque(object))) return undefined;
    this.#index();
    return this.#exporters.get(object);
  }

  hasHistory(object: object): boolean {
    return this.#histories.has(object);
  }

  /** Whether a call of a package gave this very value. */
  isMade(value: unknown): boolean {
    return isObject(value) && this.#histories.get(value)?.isMade === true;
  }

  /** The history of an object, if it has one or can be found in a result or in another opaque object. */
  find(object: object): History | undefined {
    if (!this.#histories.has(object) && this.isOpaque(object) && !this.#exporters.has(object)) this.#place(object);
    return this.#histories.get(object);
  }

  /** The owner of an object that takes part in an operation. `within` is the opaque object whose call is running. */
  meet(object: object, within?: History): Owner | undefined {
    const owner = this.known(object);
    if (owner || !this.isOpaque(object)) return owner;
    if (typeof object === "function" && isNative(object) && !this.#values.bound.has(object)) {
      return this.find(object) ?? this.give(object, BUILT_IN);
    }
    if (isLanguageType(object)) return this.#histories.get(object) ?? (this.#search(), this.#histories.get(object));
    const found = this.find(object) ?? (within && this.partOf(within, object, ""));
    if (found) return found;
    const stranger = this.create(object);
    stranger.isUntraced = true;
    this.untraced.push(stranger);
    return stranger;
  }

  give(object: object, exporters: Exporters): Exporters {
    this.#exporters.set(object, exporters);
    return exporters;
  }

  create(object: object, path?: string): History {
    const history = new History(object, this.clock);
    history.path = path;
    this.#histories.set(object, history);
    return history;
  }

  /** Gives a history to an opaque object that came out of `whole` other than as a result. */
  partOf(whole: History, object: object, path: string): History {
    const part = this.create(object, path);
    part.isLogger = whole.isLogger;
    Group.join(whole.group, part.group);
    return part;
  }

  /** Whether a plain object holds a package's closures. They are its state, and its fields may be anything. */
  holdsClosures(object: object): boolean {
    if (types.isProxy(object) || Object.getPrototypeOf(object) !== Object.prototype) return false;
    return Object.keys(object).some((key) => {
      const { value, get } = Object.getOwnPropertyDescriptor(object, key)!;
      const member: unknown = get ?? value;
      return typeof member === "function" && this.isOpaque(member) && !Array.isArray(this.known(member));
    });
  }

  /** Calls `adopt` for each opaque object without an owner that a result holds, now or once one is asked for. */
  searchResult(result: object, canWait: boolean, adopt: (object: object, path: string) => void): void {
    const visit = (held: object, path: string): boolean => {
      if (this.known(held)) return false;
      if (!this.isOpaque(held)) return typeof held !== "function" && isOpen(held);
      adopt(held, path);
      for (const [below, part] of boundParts(held)) adopt(part, path + below);
      return false;
    };
    for (const [path, part] of boundParts(result)) if (!this.known(part)) adopt(part, path);
    if (typeof result === "function" || !isOpen(result)) return;
    if (eachHeld(result, PROMPT_SEARCH, visit)) return;
    const search = (): unknown => this.#holdsOpaque(result) && eachHeld(result, Infinity, visit);
    if (canWait) this.#unsearched.push(search);
    else search();
  }

  /** A quicker walk than one that makes paths. Most large results are plain rows. */
  #holdsOpaque(data: object): boolean {
    const found = new Set([data]);
    for (const object of found) {
      if (!isOpen(object)) {
        if (this.isOpaque(object) && !this.known(object)) return true;
      } else if (typeof object !== "function") {
        eachShown(object, (inner) => isObject(inner) && found.add(inner));
      }
    }
    return false;
  }

  #search(): void {
    for (const search of this.#unsearched.splice(0)) search();
  }

  #place(object: object): void {
    this.#search();
    if (this.#histories.has(object) || isLanguageType(object)) return;
    if (!this.#holders.has(object) && isPowerOfTwo(++this.#misses)) this.roots.forEach((root) => this.#noteHeld(root));
    const holder = this.#holders.get(object);
    if (holder) this.partOf(holder[0], object, holder[1]);
  }

  #noteHeld(root: History): void {
    eachHeld(root.object, Infinity, (held, path) => {
      if (this.known(held) || types.isModuleNamespaceObject(held) || held instanceof Module) return false;
      if (this.isOpaque(held) && !this.#holders.has(held)) this.#holders.set(held, [root, path]);
      return typeof held !== "function";
    });
  }

  #index(): void {
    if (!this.#hasGlobals) for (const value of indexExports([], true).keys()) this.#export(value, BUILT_IN);
    this.#hasGlobals = true;
    for (const module of this.#unindexed.splice(0)) {
      const own = module.package ? [module.package.name] : BUILT_IN;
      for (const value of indexExports([module], false).keys()) this.#export(value, own);
    }
  }

  /** Several packages may export one object. What Node has is never a package's. */
  #export(value: object, own: Exporters): void {
    const before = this.#exporters.get(value);
    if (before === BUILT_IN || this.#values.isProjectFunction(value)) return;
    this.#exporters.set(value, before && own !== BUILT_IN ? [...new Set([...before, ...own])] : own);
  }
}
