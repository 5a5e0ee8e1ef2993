import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { types } from "node:util";
import { native } from "../native/addon.ts";
import { boundParts, eachHeld, isData, isObject, isOpen, OPEN_PROTOTYPES, ownValue } from "./objects.ts";
import { type Snapshot, snapshot } from "./snapshot.ts";
import type { Reader, Site } from "./tags.ts";

/** An expression that has just run. `read` is the length that `contents` had when it began. */
export interface Evaluation {
  site: Site;
  reader: Reader;
  read: number;
}

/** One evaluation of an expression that made or changed an object. */
export interface Origin extends Evaluation {
  arguments: Snapshot;
  /** The hashes of the files that project code read for it. */
  contents: string[];
  /** Where the object lay in the expression's result; empty if it was the result. */
  path: string;
  /** Later evaluations have higher numbers. */
  order: number;
  /** How many later evaluations it stands for. */
  repeats: number;
}

/** A variable's value, and the keys that lead from it to an object. */
export type Subject = unknown[];

/** How many properties of a result are searched at once for the objects that it holds. */
const EAGER_SEARCH = 64;
/** How many larger results of one site are kept for a later search. */
const KEPT_RESULTS = 16;
/** Beyond this many entries for one object, only the first evaluation of each further site is kept. */
const MAX_HISTORY = 10_000;

class Histories {
  readonly #lists = new WeakMap<object, Origin[]>();
  readonly #full = new WeakMap<object, Map<Site, Origin>>();

  get(object: object): readonly Origin[] | undefined {
    return this.#lists.get(object);
  }

  /** Counts an evaluation that is not to be added, if this is one. */
  skips(object: object, site: Site): boolean {
    const first = this.#full.get(object)?.get(site);
    if (first) first.repeats++;
    return first !== undefined;
  }

  add(object: object, origin: Origin): void {
    const list = this.#lists.get(object);
    if (!list) return void this.#lists.set(object, [origin]);
    if (this.skips(object, origin.site)) return;
    if (list.push(origin) > MAX_HISTORY)
      this.#full.set(object, (this.#full.get(object) ?? new Map()).set(origin.site, origin));
  }
}

function held(holder: unknown, key: unknown): unknown {
  return isObject(holder) && !isObject(key) ? ownValue(holder, key as PropertyKey) : undefined;
}

/** The objects on the way from a subject's variable to its end. */
function along(subject: Subject): object[] {
  const objects: object[] = [];
  for (let object = subject[0]; isObject(object); object = held(object, subject[objects.length])) {
    if (objects.push(object) === subject.length) break;
  }
  return objects;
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
  /** The hashes of what project code has read from files, in order. */
  readonly contents: string[] = [];
  hasChanges = false;
  #count = 0;
  readonly #makers = new Histories();
  readonly #unsearched = new Map<Site, [object, Origin][]>();

  noteContent(content: unknown): void {
    const text = Array.isArray(content) ? JSON.stringify(content.map((entry) => entry?.name ?? entry)) : content;
    const bytes = typeof text === "string" ? Buffer.from(text) : text;
    if (bytes instanceof Uint8Array) this.contents.push(native.hashBytes(bytes));
  }

  /** A file whose content will come later, through a promise or a stream. */
  noteFile(location: unknown): void {
    try {
      const path = location instanceof URL ? fileURLToPath(location) : location;
      if (typeof path !== "string" || !statSync(path).isFile()) return;
      this.contents.push(...native.digestFiles([path], { algo: "xxh3_128", seed: 0n, skip: 0 }));
    } catch {
      // The plan's own read will say what is wrong.
    }
  }

  made(result: unknown, evaluation: Evaluation): void {
    const { site } = evaluation;
    if (!isObject(result) || ArrayBuffer.isView(result)) return;
    const origin = this.#origin(evaluation);
    if (!isOpen(result)) this.#addMaker(result, origin());
    else if (site.foreign && Object.getPrototypeOf(result) === Object.prototype)
      this.plainResults.set(result, origin());
    if (this.#search(result, origin, EAGER_SEARCH)) return;
    const kept = this.#unsearched.get(site) ?? [];
    if (kept.length < KEPT_RESULTS) this.#unsearched.set(site, [...kept, [result, origin()]]);
  }

  affected(evaluation: Evaluation, receiver: Subject, passed: Subject[], result: unknown): void {
    const { site } = evaluation;
    const origin = this.#origin(evaluation);
    const counts = (value: unknown): value is object =>
      mayHideState(value) && (site.foreign || !isOpen(value) || this.plainResults.has(value));
    for (const object of along(receiver).filter(counts)) {
      if (site.utility && isData(result) && !this.#isOwn(object)) continue;
      this.changes.add(object, origin());
      this.hasChanges = true;
    }
    for (const subject of passed) {
      const argument = subject.reduce(held);
      if (counts(argument)) this.passes.add(argument, origin());
    }
  }

  /**
   * A call gave a result that is used. One that gives another unreadable object derives it, as `table.groupby(…)` does.
   * For a package's own object only set-up counts, or each user of the package would depend on every call of it.
   */
  asked(evaluation: Evaluation, receiver: Subject, result: unknown): void {
    const objects = along(receiver);
    if (isObject(result) && !isOpen(result) && !types.isPromise(result) && !objects.includes(result)) return;
    const [origin, isSetUp] = [this.#origin(evaluation), evaluation.site.setsUp && !isData(result)];
    for (const object of objects.filter((each) => isSetUp || this.#isOwn(each))) {
      if (!this.changes.skips(object, evaluation.site)) this.changes.add(object, origin());
      this.hasChanges = true;
    }
  }

  /** Whether an object is itself the result of an expression that called a package. */
  isMade(value: unknown): boolean {
    return isObject(value) && (this.#makers.get(value)?.some(({ site, path }) => site.foreign && !path) ?? false);
  }

  /** The expressions that gave an object, or something that held it. */
  makersOf(object: object): readonly Origin[] | undefined {
    if (!this.#makers.get(object)) {
      for (const kept of this.#unsearched.values()) {
        for (const [result, origin] of kept) this.#search(result, () => origin, Infinity);
      }
      this.#unsearched.clear();
    }
    return this.#makers.get(object);
  }

  /** Most evaluations concern plain data, so the record is made only when it is asked for. */
  #origin({ site, reader, read }: Evaluation): () => Origin {
    let origin: Origin | undefined;
    return () =>
      (origin ??= {
        site,
        reader,
        read,
        contents: this.contents.slice(read).sort(),
        arguments: snapshot(site, reader),
        path: "",
        order: this.#count++,
        repeats: 0,
      });
  }

  #addMaker(object: object, origin: Origin): void {
    this.#makers.add(object, origin);
    for (const [path, part] of boundParts(object)) this.#makers.add(part, { ...origin, path: origin.path + path });
  }

  /** Whether the plan made an object, which is then not a package's own. */
  #isOwn(object: object): boolean {
    return this.#makers.get(object) !== undefined || this.plainResults.has(object);
  }

  #search(result: object, origin: () => Origin, budget: number): boolean {
    return eachHeld(result, budget, (inner, path) => {
      if (isOpen(inner)) return typeof inner !== "function";
      if (!this.#makers.get(inner)) this.#addMaker(inner, { ...origin(), path });
      return false;
    });
  }
}
