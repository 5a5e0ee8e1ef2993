// A command that takes a file's content from a memo never calls `fileIn`. It inherits the inputs of the command that
// filled the memo.
import { types } from "node:util";
import { ownValue } from "../loader/objects.ts";
import { attemptsToCharge, openAttempts } from "../plan/attempt.ts";
import type { Declaration } from "../plan/registry.ts";
import type { Slot } from "../trace/capture/memos.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { GUARD } from "../values/guards.ts";
import { ownGetter } from "./lazy-property.ts";

/** What an attempt read. It may still grow while others use it, since a memo may hold a promise. */
export interface Reads {
  /** Each file, with its hash then. */
  files: Map<string, string>;
  env: Set<string>;
  /** The reads behind the entries that it took, since what comes out of one memo may go into another. */
  through: Set<Reads>;
}

/** One attempt's dealings with memos. */
export interface MemoUse {
  reads: Reads;
  /** The variables, fields and packages' caches that its code can reach, each with what it held at the start. */
  slots: Map<Slot, unknown>;
}

/** A package's cache passes on all that was ever read through it, which grows with the square of its users. */
const MAX_HIDDEN_FILES = 500;

/** Watched items are slow, so an array that grows faster or further than this is taken for data, not for a memo. */
const MAX_ADDED_ITEMS = 100;
const MAX_ITEMS = 2000;

const getterOf = Reflect.get(Object.prototype, "__lookupGetter__") as (key: string) => unknown;
const keysOf = (table: object): string[] =>
  Array.isArray(table) && table.length > MAX_ITEMS ? [] : Object.keys(table);
const noReads = (through: Iterable<Reads> = []): Reads => ({
  files: new Map(),
  env: new Set(),
  through: new Set(through),
});
const isEmpty = ({ files, env, through }: Reads): boolean => files.size + env.size + through.size === 0;
/** What a slot holds, or the slot itself if it cannot be read. */
const contentOf = (slot: Slot): unknown => (slot.read ? slot.read() : slot) ?? undefined;
const usesOf = (attempts: Iterable<object>): MemoUse[] =>
  [...attempts].flatMap((attempt) => (attempt as { memos?: MemoUse }).memos ?? []);
const readsOf = (uses: MemoUse[]): Reads =>
  uses.length === 1 ? uses[0].reads : noReads(uses.map(({ reads }) => reads));

/** These reads, and all that they came through. */
function closure(first: Iterable<Reads>): Set<Reads> {
  const all = new Set(first);
  for (const { through } of all) for (const reads of through) all.add(reads);
  return all;
}

function merge(into: Reads, from: Reads): Reads {
  for (const { files, env } of closure([from])) {
    for (const [path, hash] of files) if (!into.files.has(path)) into.files.set(path, hash);
    for (const name of env) into.env.add(name);
  }
  return into;
}

/** The reads behind each entry of a worker's memos. */
export class MemoInputs {
  readonly #memos: NonNullable<LoadedPlan["memos"]>;
  /** Each array or plain object, with the keys that held something after loading. */
  readonly #objects = new Map<object, Set<string>>();
  /** By the content of a slot. */
  readonly #filled = new Map<unknown, Reads>();
  #hasWarned = false;

  constructor(memos: NonNullable<LoadedPlan["memos"]>) {
    this.#memos = memos;
    for (const table of memos.tables) {
      if (types.isMap(table)) this.#watchMap(table);
      else this.#objects.set(table, new Set(keysOf(table).filter((key) => (ownValue(table, key) ?? null) !== null)));
    }
  }

  begin({ command, shape }: Declaration): MemoUse {
    const { slotsOf, refOf } = this.#memos;
    const arrays = Object.values(shape?.axes ?? {}).filter(
      (axis) => Array.isArray(axis) && typeof axis[0] === "function",
    );
    const slots = [command, ...arrays.flat()].flatMap((code) => slotsOf(refOf(code)));
    if (openAttempts().size > 0) this.#watchNewEntries(usesOf(openAttempts()));
    return { reads: noReads(), slots: new Map(slots.map((slot) => [slot, contentOf(slot)])) };
  }

  /** The attempt awaits for the first time. What was added since `begin` is its own, whoever else is open. */
  paused(use: MemoUse): void {
    this.#watchNewEntries([use]);
  }

  /** All the reads that an attempt inherits. Where another open attempt may have filled a memo, it did. */
  inherited(use: MemoUse): Set<Reads> {
    const others = usesOf(openAttempts()).filter((other) => other !== use);
    if (others.length > 0 && this.#watchNewEntries([use, ...others]))
      for (const { reads } of others) use.reads.through.add(reads);
    const found = [...use.reads.through];
    for (const [slot, atStart] of use.slots) {
      const now = contentOf(slot);
      const fillers = others.filter(({ slots }) => slots.has(slot) && (!slot.read || slots.get(slot) !== now));
      found.push(...fillers.map(({ reads }) => reads));
      for (const content of new Set([atStart, now]))
        if (this.#filled.has(content)) found.push(this.#filled.get(content)!);
    }
    const all = closure(found);
    all.delete(use.reads);
    return all;
  }

  end(use: MemoUse): void {
    if (isEmpty(use.reads)) return;
    for (const [slot, atStart] of use.slots) {
      const content = contentOf(slot);
      const before = this.#filled.get(content);
      const isUntouched = slot.read && typeof content === "object" && content === atStart && before;
      if (content === undefined || isUntouched) continue;
      if (!before || before.files.size < MAX_HIDDEN_FILES)
        this.#filled.set(content, merge(before ?? noReads(), use.reads));
      else this.#warn();
    }
    this.#watchNewEntries(usesOf(openAttempts()));
  }

  #warn(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const remedy = "Call fileIn outside the cache, or keep the cache in a Map.";
    console.error(`rmake follows only ${MAX_HIDDEN_FILES} files through a cache that it cannot read. ${remedy}`);
  }

  #hit(behind: Reads | undefined): void {
    if (behind) for (const { reads } of usesOf(attemptsToCharge())) if (reads !== behind) reads.through.add(behind);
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
        byKey.set(key, readsOf(usesOf(attemptsToCharge())));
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

  /** Puts the reads of `fillers` behind each entry that has none yet. Says whether there was such an entry. */
  #watchNewEntries(fillers: MemoUse[]): boolean {
    if (this.#objects.size === 0) return false;
    const reads = readsOf(fillers);
    return [...this.#objects].map(([object, given]) => this.#watchEntries(object, given, reads)).includes(true);
  }

  #watchEntries(object: object, given: Set<string>, reads: Reads): boolean {
    const added = keysOf(object).filter((key) => !given.has(key) && !getterOf.call(object, key));
    if (Array.isArray(object) && added.length > MAX_ADDED_ITEMS + reads.files.size) return false;
    let isFound = false;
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
      isFound = true;
    }
    return isFound;
  }
}
