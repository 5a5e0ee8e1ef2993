import { eachHeld, isObject, isOpen, OPEN_PROTOTYPES, ownValue } from "./objects.ts";
import type { Reader, Site } from "./tags.ts";

/** One evaluation of an expression that made or changed an object. */
export interface Origin {
  site: Site;
  reader: Reader;
  /** Where the object lay in the expression's result; empty if it was the result. */
  path: string;
  /** Later evaluations have higher numbers. */
  order: number;
}

/** A variable's value, and the keys that lead from it to an object. */
export type Subject = [root?: unknown, ...keys: string[]];

/** How many properties of a result are searched at once for the objects that it holds. */
const EAGER_SEARCH = 64;
/** How many larger results of one site are kept for a later search. */
const KEPT_RESULTS = 16;
/** Beyond this many entries for one object, only the first evaluation of each further site is kept. */
const MAX_HISTORY = 10_000;

class Histories {
  readonly #lists = new WeakMap<object, Origin[]>();
  readonly #full = new WeakMap<object, Set<Site>>();

  get(object: object): readonly Origin[] | undefined {
    return this.#lists.get(object);
  }

  add(object: object, origin: Origin): void {
    const list = this.#lists.get(object);
    if (!list) return void this.#lists.set(object, [origin]);
    if (list.length >= MAX_HISTORY) {
      const sites = this.#full.get(object) ?? new Set();
      if (sites.has(origin.site)) return;
      this.#full.set(object, sites.add(origin.site));
    }
    list.push(origin);
  }
}

/** Collections and buffers are always read by value. */
function mayHideState(value: unknown): value is object {
  if (!isObject(value)) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || !OPEN_PROTOTYPES.has(prototype);
}

/** The expressions that made and changed objects while the plan loaded. They stand for state that cannot be read. */
export class Origins {
  /** Statements that called an object, or its method, or assigned to its property. */
  readonly changes: Histories = new Histories();
  /** Statements that passed an object to a function. */
  readonly passes: Histories = new Histories();
  /** The plain objects that calls of packages gave. */
  readonly plainResults: WeakMap<object, Origin> = new WeakMap();
  hasChanges = false;
  #count = 0;
  readonly #makers = new Histories();
  readonly #unsearched = new Map<Site, [object, Origin][]>();

  made(result: unknown, site: Site, reader: Reader): void {
    if (!isObject(result) || ArrayBuffer.isView(result)) return;
    const origin = { site, reader, path: "", order: this.#count++ };
    if (!isOpen(result)) this.#makers.add(result, origin);
    else if (site.foreign && Object.getPrototypeOf(result) === Object.prototype) {
      this.plainResults.set(result, origin);
    }
    if (this.#search(result, origin, EAGER_SEARCH)) return;
    const kept = this.#unsearched.get(site) ?? [];
    if (kept.length < KEPT_RESULTS) this.#unsearched.set(site, [...kept, [result, origin]]);
  }

  affected(site: Site, reader: Reader, receiver: Subject, passed: Subject[]): void {
    const origin = { site, reader, path: "", order: this.#count++ };
    let object = receiver[0];
    for (let step = 1; isObject(object); object = ownValue(object, receiver[step++] as string)) {
      if (mayHideState(object)) {
        this.changes.add(object, origin);
        this.hasChanges = true;
      }
      if (step === receiver.length) break;
    }
    for (const [root, ...keys] of passed) {
      const argument = keys.reduce((holder, key) => (isObject(holder) ? ownValue(holder, key) : undefined), root);
      if (mayHideState(argument)) this.passes.add(argument, origin);
    }
  }

  /** The expressions that gave an object, or something that held it. */
  makersOf(object: object): readonly Origin[] | undefined {
    if (!this.#makers.get(object)) {
      for (const kept of this.#unsearched.values()) {
        for (const [result, origin] of kept) this.#search(result, origin, Infinity);
      }
      this.#unsearched.clear();
    }
    return this.#makers.get(object);
  }

  #search(result: object, origin: Origin, budget: number): boolean {
    return eachHeld(result, budget, (held, path) => {
      if (isOpen(held)) return typeof held !== "function";
      if (!this.#makers.get(held)) this.#makers.add(held, { ...origin, path });
      return false;
    });
  }
}
