// Finds the state in which one command may leave, for the next, what it read from a file.
import { types } from "node:util";
import { append, closure, type GraphWriter, Kind, type PackedGraph, type Ref } from "./graph.ts";

/** A variable or field that was empty after loading. */
export interface Slot {
  read(): unknown;
}

/** What some code can reach. */
export interface Reach {
  /** The slots beside code that reads. */
  slots: Slot[];
  /** Everything that can hold state: tables, variables that are assigned, instances, and packages' objects. */
  holders: Set<Ref>;
  /** The installed packages. Each may have a cache of its own. */
  packages: Set<Ref>;
  /** Its source, and the strings that it refers to. */
  texts(): string[];
}

/** The possible memos of a plan. */
export interface Memos {
  /** `undefined` if the plan has nowhere to keep anything. Only a worker that runs commands pays for it. */
  places(): MemoPlaces | undefined;
}

export interface MemoPlaces {
  /** Maps, arrays and plain objects beside code that reads, which were empty after loading or which code adds to. */
  tables: object[];
  hasSlots: boolean;
  hasPackages: boolean;
  reachOf(refs: Ref[]): Reach;
}

const TABLES: unknown[] = [null, Object.prototype, Array.prototype];
/** The label of an export of a module that can read files. */
const READING_EXPORT = /^export .* of node:(fs|child_process|worker_threads|sqlite)\b/;

/** A packed graph, by node. */
class Nodes {
  readonly graph: PackedGraph;
  readonly #offsets: Uint32Array;
  hasPackages: boolean = false;

  constructor(graph: PackedGraph) {
    this.graph = graph;
    const { words } = graph;
    let count = 0;
    for (let at = 0; at < words.length; at += 4 + 2 * words[at + 3]) {
      count = Math.max(count, words[at] + 1);
      this.hasPackages ||= words[at + 1] === Kind.Package;
    }
    this.#offsets = new Uint32Array(count).fill(words.length);
    for (let at = 0; at < words.length; at += 4 + 2 * words[at + 3]) this.#offsets[words[at]] = at;
  }

  all(): Ref[] {
    return Array.from(this.#offsets, (_, id) => id * 4);
  }

  kind(ref: Ref): number | undefined {
    return ref % 4 === 0 ? this.graph.words[this.#offsets[ref / 4] + 1] : undefined;
  }

  subject(ref: Ref): number {
    return this.graph.words[this.#offsets[ref / 4] + 2];
  }

  children(ref: Ref): Ref[] {
    const kind = this.kind(ref);
    if (kind !== Kind.Code && kind !== Kind.Value) return [];
    const [at, { words }] = [this.#offsets[ref / 4], this.graph];
    return Array.from({ length: words[at + 3] }, (_, edge) => words[at + 5 + 2 * edge]);
  }

  text(ref: Ref): string | undefined {
    const [kind, { labels, sites }] = [this.kind(ref), this.graph];
    if (kind === Kind.Code) return sites[this.subject(ref)].source;
    if (kind === Kind.Input) return sites[this.subject(ref)].name;
    return ref % 4 === 3 ? labels[(ref - 3) / 4] : undefined;
  }
}

/** Collects candidates during a traversal. */
export class MemoFinder {
  /** Code that marks a file or reads an environment variable whose name only the run will show. */
  readonly readers: Ref[] = [];
  /** Code that calls its argument, as `cached(key, compute)` does. */
  readonly callers: Set<Ref> = new Set();
  readonly #tables = new Map<Ref, object>();
  readonly #slots = new Map<Ref, Slot[]>();
  readonly #holders = new Set<Ref>();

  /** An object that is empty, or that code adds to. */
  noteTable(ref: Ref, object: object): void {
    this.#holders.add(ref);
    if (types.isProxy(object) || !Object.isExtensible(object)) return;
    if (types.isMap(object) || TABLES.includes(Object.getPrototypeOf(object))) this.#tables.set(ref, object);
  }

  noteSlot(owner: Ref, read: () => unknown): void {
    this.#holders.add(owner);
    append(this.#slots, owner, { read });
  }

  /** An object whose state cannot be read, an instance, or code that assigns to a variable outside it. */
  noteHolder(ref: Ref): void {
    this.#holders.add(ref);
  }

  find(writer: GraphWriter): Memos {
    const places = (): MemoPlaces | undefined => {
      const nodes = new Nodes(writer.pack());
      if (this.#holders.size === 0 && !nodes.hasPackages) return undefined;
      const { tables, slots } = this.#besideReaders(nodes);
      const reachOf = (refs: Ref[]): Reach => this.#reach(nodes, slots, refs);
      return { tables, hasSlots: slots.size > 0, hasPackages: nodes.hasPackages, reachOf };
    };
    return { places };
  }

  #besideReaders(nodes: Nodes): { tables: object[]; slots: Map<Ref, Slot[]> } {
    if (this.#tables.size + this.#slots.size === 0) return { tables: [], slots: this.#slots };
    const [parents, readers] = [new Map<Ref, Ref[]>(), [...this.readers]];
    for (const ref of nodes.all()) {
      for (const child of nodes.children(ref)) if (child % 4 === 0) append(parents, child, ref);
      if (nodes.kind(ref) === Kind.Value && READING_EXPORT.test(nodes.graph.labels[nodes.subject(ref)]))
        readers.push(ref);
    }
    const parentsOf = (ref: Ref): Ref[] => parents.get(ref) ?? [];
    const owners = closure(readers, parentsOf);
    // An instance is the parent of its class.
    for (const caller of readers.length > 0 ? this.callers : [])
      for (const ref of [caller, ...parentsOf(caller)]) owners.add(ref);
    return {
      tables: [...this.#tables]
        .filter(([ref]) => parentsOf(ref).some((parent) => owners.has(parent)))
        .map(([, table]) => table),
      slots: new Map([...this.#slots].filter(([ref]) => owners.has(ref))),
    };
  }

  #reach(nodes: Nodes, slots: Map<Ref, Slot[]>, refs: Ref[]): Reach {
    const reached = (): Ref[] => [...closure(refs, (ref) => nodes.children(ref))];
    const all = reached();
    return {
      slots: all.flatMap((ref) => slots.get(ref) ?? []),
      holders: new Set(all.filter((ref) => this.#holders.has(ref))),
      packages: new Set(all.filter((ref) => nodes.kind(ref) === Kind.Package)),
      texts: () => reached().flatMap((ref) => nodes.text(ref) ?? []),
    };
  }
}
