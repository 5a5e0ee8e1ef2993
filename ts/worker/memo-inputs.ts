// A command that takes a file's content from a memo never calls `fileIn`. It inherits the inputs of the command that
// filled the memo.
import { types } from "node:util";
import { GUARD } from "../values/guards.ts";
import type { Slot } from "../trace/capture/memos.ts";
import { ownValue } from "../loader/objects.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { isUntracked } from "../plan/attempt.ts";
import type { Declaration } from "../plan/registry.ts";
import type { Desk } from "../native/binding.d.ts";
import { ownGetter } from "./lazy-property.ts";

/** What a command read: each file with its hash then, and each environment variable. */
interface Reads {
  files: Map<string, string>;
  env: Set<string>;
}

type Attempt = { declaration: Declaration; desk: Desk };

/** A package's cache passes on all that was ever read through it, which grows with the square of its users. */
const MAX_HIDDEN_FILES = 500;

/** Watched items are slow, so an array that grows faster or further than this is taken for data, not for a memo. */
const MAX_ADDED_ITEMS = 100;
const MAX_ITEMS = 2000;

const getterOf = Reflect.get(Object.prototype, "__lookupGetter__") as (key: string) => unknown;
const keysOf = (table: object): string[] =>
  Array.isArray(table) && table.length > MAX_ITEMS ? [] : Object.keys(table);
const noReads = (): Reads => ({ files: new Map(), env: new Set() });
const isEmpty = ({ files, env }: Reads): boolean => files.size + env.size === 0;

function merge(into: Reads, { files, env }: Reads): Reads {
  for (const [path, hash] of files) if (!into.files.has(path)) into.files.set(path, hash);
  for (const name of env) into.env.add(name);
  return into;
}

/** The reads behind each entry of a worker's memos. */
export class MemoInputs {
  readonly #plan: LoadedPlan;
  /** Each array or plain object, with the keys that held something after loading. */
  readonly #objects = new Map<object, Set<string>>();
  /** By the value that a slot was filled with, or by the slot if it cannot be read. */
  readonly #filled = new Map<unknown, Reads>();
  #attempt?: Attempt;
  #reads = noReads();
  #inherited = new Set<Reads>();
  #slots: Slot[] = [];
  #hasWarned = false;

  constructor(plan: LoadedPlan) {
    this.#plan = plan;
    for (const table of plan.memos!.tables) {
      if (types.isMap(table)) this.#watchMap(table);
      else this.#objects.set(table, new Set(keysOf(table).filter((key) => (ownValue(table, key) ?? null) !== null)));
    }
  }

  begin(attempt: Attempt): void {
    const { slotsOf, refOf } = this.#plan.memos!;
    const { command, shape } = attempt.declaration;
    const arrays = Object.values(shape?.axes ?? {}).filter(
      (axis) => Array.isArray(axis) && typeof axis[0] === "function",
    );
    [this.#attempt, this.#reads, this.#inherited] = [attempt, noReads(), new Set()];
    this.#slots = [command, ...arrays.flat()].flatMap((code) => slotsOf(refOf(code)));
    for (const slot of this.#slots) this.#inherit(this.#filled.get(slot.read ? slot.read() : slot));
  }

  noteFile(path: string, hash: string): void {
    this.#reads.files.set(path, hash);
  }

  noteEnv(name: string): void {
    this.#reads.env.add(name);
  }

  end(): void {
    const reads = this.#reads;
    [this.#attempt, this.#reads] = [undefined, noReads()];
    if (isEmpty(reads)) return;
    for (const slot of this.#slots) {
      const key = slot.read ? slot.read() : slot;
      const before = this.#filled.get(key);
      if (key === undefined || key === null || (slot.read && typeof key === "object" && before)) continue;
      if (!before || before.files.size < MAX_HIDDEN_FILES) this.#filled.set(key, merge(before ?? noReads(), reads));
      else this.#warn();
    }
    for (const [object, given] of this.#objects) this.#watchEntries(object, given, reads);
  }

  #warn(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const remedy = "Call fileIn outside the cache, or keep the cache in a Map.";
    console.error(`rmake follows only ${MAX_HIDDEN_FILES} files through a cache that it cannot read. ${remedy}`);
  }

  #inherit(reads: Reads | undefined): boolean {
    const attempt = this.#attempt;
    if (!reads || !attempt || reads === this.#reads || this.#inherited.has(reads)) return false;
    if (isUntracked()) return false;
    this.#inherited.add(reads);
    for (const [path, hash] of reads.files) attempt.desk.inheritInput(path, hash);
    for (const name of reads.env) attempt.desk.observeEnv(name, process.env[name]);
    return true;
  }

  /** What comes out of one memo may go into another. */
  #hit(reads: Reads | undefined): void {
    if (this.#inherit(reads)) merge(this.#reads, reads!);
  }

  #watchMap(map: Map<unknown, unknown>): void {
    const byKey = new Map<unknown, Reads>();
    const { get, set } = Object.getPrototypeOf(map) as typeof map;
    const methods = {
      get: (key: unknown): unknown => {
        if (map.has(key)) this.#hit(byKey.get(key));
        return get.call(map, key);
      },
      // An entry may be a promise, so it takes the reads that follow too.
      set: (key: unknown, value: unknown): unknown => {
        byKey.set(key, this.#reads);
        return set.call(map, key, value);
      },
    };
    for (const [name, method] of Object.entries(methods)) {
      Object.defineProperty(map, name, {
        value: Object.assign(method, { [GUARD]: true }),
        configurable: true,
        writable: true,
      });
    }
  }

  #watchEntries(object: object, given: Set<string>, reads: Reads): void {
    const added = keysOf(object).filter((key) => !given.has(key) && !getterOf.call(object, key));
    if (Array.isArray(object) && added.length > MAX_ADDED_ITEMS + reads.files.size) return;
    for (const key of added) {
      const property = Object.getOwnPropertyDescriptor(object, key)!;
      const { value } = property;
      if (!property.writable || !property.configurable || value === undefined || value === null) continue;
      Object.defineProperty(object, key, {
        get: ownGetter(() => (this.#hit(reads), value)),
        set(next: unknown) {
          Object.defineProperty(object, key, { ...property, value: next });
        },
      });
    }
  }
}
