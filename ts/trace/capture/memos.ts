// Finds the state in which one command may leave, for the next, what it read from a file at a computed path.
import { types } from "node:util";
import type { Origin } from "../../loader/origins.ts";
import { type GraphWriter, Kind, type PackedGraph, type Ref } from "./graph.ts";

/** A variable or field that was empty after loading, or (without `read`) a package's cache, which cannot be read. */
export interface Slot {
  read?: () => unknown;
}

/** The possible memos of a plan. */
export interface Memos {
  /** Maps, arrays and plain objects that were empty after loading, or that code adds to. */
  tables: object[];
  /** The slots that the code at `ref` can reach. */
  slotsOf(ref: Ref): Slot[];
}

const TABLES: unknown[] = [null, Object.prototype, Array.prototype];
const CACHE_NAME = /memoi[sz]|\bonce\b|cache|lazy|\blru/i;

/** Each node's parents. */
function reverse({ words }: PackedGraph): Map<Ref, Ref[]> {
  const parents = new Map<Ref, Ref[]>();
  for (let at = 0; at < words.length; at += 4 + 2 * words[at + 3]) {
    if (words[at + 1] !== Kind.Code && words[at + 1] !== Kind.Value) continue;
    for (let edge = 0; edge < words[at + 3]; edge++) {
      const to = words[at + 5 + 2 * edge];
      if (to % 4 === 0) append(parents, to, words[at] * 4);
    }
  }
  return parents;
}

function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

function closure(start: Iterable<Ref>, edges: Map<Ref, Ref[]>): Set<Ref> {
  const found = new Set(start);
  for (const ref of found) for (const next of edges.get(ref) ?? []) found.add(next);
  return found;
}

/** Collects candidates during a traversal. */
export class MemoFinder {
  /** Code that reads a file or an environment variable whose name only the run will show. */
  readonly readers: Ref[] = [];
  /** Code that calls its argument, as `cached(key, compute)` does. */
  readonly callers: Set<Ref> = new Set();
  readonly #tables = new Map<Ref, object>();
  readonly #slots = new Map<Ref, Slot[]>();

  /** An object that is empty, or that code adds to. */
  noteTable(ref: Ref, object: object): void {
    if (types.isProxy(object) || !Object.isExtensible(object)) return;
    if (types.isMap(object) || TABLES.includes(Object.getPrototypeOf(object))) this.#tables.set(ref, object);
  }

  noteSlot(owner: Ref, read: () => unknown): void {
    append(this.#slots, owner, { read });
  }

  noteHidden(ref: Ref, makers: readonly Origin[]): void {
    const calleeOf = ({ site: { module, range } }: Origin): string =>
      module.analysis.source.slice(...range).split("(")[0];
    if (makers.some((maker) => CACHE_NAME.test(calleeOf(maker)))) append(this.#slots, ref, {});
  }

  /** The candidates that lie beside a reader. Most plans have none. */
  find(graph: GraphWriter): Memos | undefined {
    if (this.readers.length === 0 || this.#tables.size + this.#slots.size === 0) return undefined;
    const parents = reverse(graph.pack());
    const owners = closure(this.readers, parents);
    // An instance is the parent of its class.
    for (const caller of this.callers) for (const ref of [caller, ...(parents.get(caller) ?? [])]) owners.add(ref);
    const isOwned = (ref: Ref): boolean => parents.get(ref)?.some((parent) => owners.has(parent)) ?? false;
    const tables = [...this.#tables].filter(([ref]) => isOwned(ref)).map(([, table]) => table);
    const slots = new Map([...this.#slots].filter(([ref, [{ read }]]) => owners.has(ref) || (!read && isOwned(ref))));
    if (tables.length + slots.size === 0) return undefined;
    const towardSlots = new Map<Ref, Ref[]>();
    for (const ref of closure(slots.keys(), parents)) {
      for (const parent of parents.get(ref) ?? []) append(towardSlots, parent, ref);
    }
    return { tables, slotsOf: (ref) => [...closure([ref], towardSlots)].flatMap((each) => slots.get(each) ?? []) };
  }
}
