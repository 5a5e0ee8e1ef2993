// Watches the Maps, arrays and plain objects that may be memos, to learn whose reads are behind each entry.
import { types } from "node:util";
import { ownValue } from "../../loader/objects.ts";
import { GUARD } from "../../values/guards.ts";
import { ownGetter } from "../lazy-property.ts";
import type { Reads } from "./reads.ts";

/** Watched items are slow, so an array that grows faster or further than this is left to the rule for hidden caches. */
const MAX_ADDED_ITEMS = 100;
const MAX_ITEMS = 2000;
/** The methods that give every entry of a Map. */
const WHOLE = ["entries", "forEach", "keys", "values", Symbol.iterator] as const;

const getterOf = Reflect.get(Object.prototype, "__lookupGetter__") as (key: string) => unknown;
const keysOf = (table: object): string[] =>
  Array.isArray(table) && table.length > MAX_ITEMS ? [] : Object.keys(table);

export class Tables {
  /** Each array or plain object, with the keys that held something after loading. */
  readonly #objects = new Map<object, Set<string>>();
  /** The reads of the attempts that the calling code works for. */
  readonly #current: () => Reads[];

  constructor(tables: object[], current: () => Reads[]) {
    this.#current = current;
    for (const table of tables) {
      if (types.isMap(table)) this.#watchMap(table);
      else this.#objects.set(table, new Set(keysOf(table).filter((key) => (ownValue(table, key) ?? null) !== null)));
    }
  }

  /** Puts `fillers` behind each entry of an object that has none yet. Says whether there was such an entry. */
  claimNewEntries(fillers: Reads[]): boolean {
    return [...this.#objects].map(([object, given]) => this.#watchEntries(object, given, fillers)).includes(true);
  }

  #hit(fillers: Reads[] | undefined, key: unknown): void {
    if (!fillers) return;
    const text = typeof key === "string" || typeof key === "number" ? String(key) : "";
    for (const reads of this.#current()) {
      for (const filler of fillers) {
        if (filler !== reads) reads.hits.set(filler, (reads.hits.get(filler) ?? new Set()).add(text));
      }
    }
  }

  #watchMap(map: Map<unknown, unknown>): void {
    const byKey = new Map<unknown, Reads[]>();
    const own = Object.getPrototypeOf(map) as typeof map;
    const define = (name: string | symbol, method: (...args: never[]) => unknown): unknown =>
      Object.defineProperty(map, name, {
        value: Object.assign(method, { [GUARD]: true }),
        configurable: true,
        writable: true,
      });
    for (const name of ["get", "has"] as const) {
      define(name, (key: unknown) => {
        if (byKey.size > 0 && own.has.call(map, key)) this.#hit(byKey.get(key), key);
        return (own[name] as (key: unknown) => unknown).call(map, key);
      });
    }
    for (const name of WHOLE) {
      define(name, (...args: unknown[]) => {
        byKey.forEach((fillers, key) => own.has.call(map, key) && this.#hit(fillers, key));
        return Reflect.apply(own[name], map, args) as unknown;
      });
    }
    define("set", (key: unknown, value: unknown) => {
      // An object may be a promise, or be filled later, so it takes the reads that follow too.
      const fillers = this.#current().filter((reads) => typeof value === "object" || reads.mayHaveInputs);
      if (fillers.length > 0) byKey.set(key, fillers);
      else byKey.delete(key);
      return own.set.call(map, key, value);
    });
  }

  #watchEntries(object: object, given: Set<string>, fillers: Reads[]): boolean {
    const added = keysOf(object).filter((key) => !given.has(key) && !getterOf.call(object, key));
    if (Array.isArray(object) && added.length > MAX_ADDED_ITEMS) return false;
    let isFound = false;
    for (const key of added) {
      const property = Object.getOwnPropertyDescriptor(object, key)!;
      const { value } = property;
      if (!property.writable || !property.configurable || value === undefined || value === null) continue;
      Object.defineProperty(object, key, {
        get: ownGetter(() => (this.#hit(fillers, key), value)),
        set(next: unknown) {
          Object.defineProperty(object, key, { ...property, value: next });
        },
      });
      isFound = true;
    }
    return isFound;
  }
}
