// Each worker has its own copy of the top level. So if a command changes data there that another command uses, the
// other's result depends on what ran before it on the same worker. This notices such a change.
import { types } from "node:util";
import { eachShown, isOpen, OPEN_PROTOTYPES, ownValue, projectConstructor } from "../loader/objects.ts";
import { hashBuffer } from "../loader/portable.ts";
import type { Recording } from "../loader/recording.ts";
import { Declaration } from "../plan/registry.ts";
import type { Problem } from "../protocol/errors.ts";
import { closure, type GraphWriter, parentsIn, type Ref } from "./capture/graph.ts";
import type { SharedData } from "./capture/shared-data.ts";

/** The data is compared after each of a worker's first commands, until that has taken this many milliseconds. */
const [FIRST_COMMANDS, FIRST_MS] = [200, 250];
/** Then a comparison waits for this many times the cost of the last, which keeps it to a small share of a run. */
const PATIENCE = 100;

/** One object or variable, and what it held before any command ran. */
interface Watched {
  data: SharedData;
  /** Absent for the variable itself. */
  object?: object;
  before: unknown[];
}

type Change = "none" | "filled" | "altered";

/** Filling what was empty is what a memo does. */
function changeOf(before: unknown[], now: unknown[]): Change {
  let change: Change = now.length > before.length ? "filled" : "none";
  for (let at = 0; at < before.length; at++) {
    if (Object.is(before[at], now[at])) continue;
    if (before[at] !== undefined && before[at] !== null) return "altered";
    change = "filled";
  }
  return change;
}

/** A memo is used by one function, or lies inside an instance or another object. */
function mayBeMemo(data: SharedData, object: object | undefined): boolean {
  if (!data.isReadElsewhere || object !== data.object) return true;
  return object !== undefined && !OPEN_PROTOTYPES.has(Object.getPrototypeOf(object));
}

export class SharedDataGuard {
  readonly #data: SharedData[];
  readonly #recording: Recording;
  readonly #graph: GraphWriter;
  readonly #roots: () => [Declaration, Ref[]][];
  #watched?: Watched[];
  #parents?: Map<Ref, Ref[]>;
  /** The declarations that have run since the last comparison. */
  readonly #suspects = new Set<Declaration>();
  #comparisons = 0;
  #spent = 0;
  #nextComparison = 0;

  /** `roots` gives the nodes that each declaration refers to. */
  constructor(data: SharedData[], recording: Recording, graph: GraphWriter, roots: () => [Declaration, Ref[]][]) {
    [this.#data, this.#recording, this.#graph, this.#roots] = [data, recording, graph, roots];
  }

  /** Call it before each command. */
  before(declaration: Declaration): void {
    this.#watched ??= this.#copy();
    if (this.#watched.length > 0) this.#suspects.add(declaration);
  }

  /** Call it after each command. Gives a warning for each variable that was changed, once. */
  after(): Problem[] {
    const start = this.#watched?.length ? performance.now() : -1;
    if (start < this.#nextComparison) return [];
    const changed = new Set<SharedData>();
    this.#watched = this.#watched!.filter(({ data, object, before }) => {
      const change = changeOf(before, object ? this.#content(object, before) : [data.read!()]);
      if (change === "altered" || (change === "filled" && !mayBeMemo(data, object))) changed.add(data);
      return !changed.has(data);
    });
    const problems = [...changed].flatMap((data) => this.#problem(data) ?? []);
    this.#suspects.clear();
    const cost = performance.now() - start;
    this.#spent += cost;
    if (++this.#comparisons >= FIRST_COMMANDS || this.#spent > FIRST_MS) this.#nextComparison = start + cost * PATIENCE;
    return problems;
  }

  #copy(): Watched[] {
    const watched: Watched[] = [];
    const seen = new Set<unknown>();
    const { opaque, namespaces, standIns } = this.#recording;
    const isData = (value: unknown): value is object =>
      typeof value === "object" &&
      value !== null &&
      !seen.has(value) &&
      isOpen(value) &&
      !namespaces.has(value) &&
      !standIns.has(value) &&
      !opaque.owners.hasHistory(value) &&
      value !== globalThis &&
      !(Array.isArray(value) && ownValue(value, 0) instanceof Declaration);
    for (const data of this.#data) {
      if (data.read) watched.push({ data, before: [data.read()] });
      const queue = [data.object].filter(isData);
      for (const object of queue) {
        seen.add(object);
        const before = this.#content(object);
        watched.push({ data, object, before });
        for (const inner of before) if (isData(inner)) queue.push((seen.add(inner), inner));
      }
    }
    return watched;
  }

  #content(object: object, before?: unknown[]): unknown[] {
    if (ArrayBuffer.isView(object)) return [hashBuffer(object)];
    if (Array.isArray(object)) {
      // An item that a command has filled in may be watched as a memo's, and reading it would count as a hit.
      const isOld = (at: number): boolean => !before || (before[at] !== undefined && before[at] !== null);
      return Array.from({ length: object.length }, (_, at): unknown => (isOld(at) ? object[at] : ownValue(object, at)));
    }
    if (types.isMap(object)) return [...Map.prototype.entries.call(object)].flat();
    if (types.isDate(object)) return [Date.prototype.getTime.call(object)];
    const content: unknown[] = [];
    const type = projectConstructor(Object.getPrototypeOf(object) ?? object);
    content.push(...Object.values((type && this.#recording.classes.get(type)?.fields?.(object)) ?? {}));
    if (!types.isRegExp(object)) eachShown(object, (value) => content.push(value));
    return content;
  }

  #problem({ name, site, users }: SharedData): Problem | undefined {
    const parents = (this.#parents ??= parentsIn(this.#graph.pack()));
    const above = closure(users, (ref) => parents.get(ref));
    const sharers = this.#roots().flatMap(([declaration, roots]) =>
      roots.some((ref) => above.has(ref)) ? [declaration] : [],
    );
    if (sharers.length < 2 && !sharers[0]?.isFamily) return undefined;
    const culprits = sharers.filter((each) => this.#suspects.has(each));
    const other = sharers.find((each) => each !== culprits[0]);
    const who = culprits.length === 1 ? `"${culprits[0].name}"` : "A command";
    const victim = culprits.length === 1 ? (other ? `"${other.name}"` : "its other members") : "other commands";
    return {
      severity: "warning",
      kind: "blind-spot",
      message: `${who} changed the top-level ${name}, so what ${victim} can see of it depends on what ran before.`,
      hint: "Work on a copy, as with toSorted() or structuredClone(), or wrap the change in ignore() if no result uses it.",
      places: [site.module.place(site.at)],
    };
  }
}
