import type { Call, Capture } from "../../loader/analysis.ts";
import { evaluateFormula } from "../../loader/formula.ts";
import type { Site } from "../../loader/module.ts";
import { hashText } from "../../loader/portable.ts";
import type { Reader } from "../../loader/tags.ts";
import { registry } from "../../plan/registry.ts";
import { Cursor } from "./captures.ts";
import { added, type Ref } from "./graph.ts";
import { findPatches, type Patch } from "./patches.ts";
import type { Traversal } from "./traversal.ts";

const MARKERS = ["fileIn", "fileOut", "ignore", "noDeps"] as const;
type Marker = (typeof MARKERS)[number];

/** What all closures of one site share. */
interface Shared {
  /** For each capture, the label of each depth. */
  labels: (number | undefined)[][];
  /** The graph's site for each way in which `ignore` cuts the text. */
  subjects: Map<string, number>;
  whole?: number;
  patches: Patch[];
  /** Whether captures can be linked one by one, because none depends on the value of another. */
  isSimple: boolean;
}

/** Where a capture's path ended. */
interface End {
  index: number;
  depth: number;
  value: unknown;
  data: object | undefined;
  ref: Ref | undefined;
  isUndefined: boolean;
}

const NO_VALUES: unknown[] = [];
const ADDERS: unknown[] = ["set", "push", "unshift"];

/** Links code to what it refers to. */
export class Code {
  readonly #walk: Traversal;
  readonly #cursor: Cursor;
  readonly #shared = new Map<Site, Shared>();
  readonly #markers = new Map<unknown, Marker>();
  readonly #fileIn: unknown;
  readonly #param: unknown;
  readonly #patches: Patch[];

  constructor(walk: Traversal) {
    this.#walk = walk;
    this.#patches = findPatches(walk.recording);
    this.#cursor = new Cursor(walk);
    const rmake = walk.recording.options.provided.rmake?.() as Partial<Record<Marker, unknown>> | undefined;
    this.#fileIn = rmake?.fileIn;
    this.#param = (rmake as { param?: unknown } | undefined)?.param;
    for (const name of MARKERS) if (rmake?.[name]) this.#markers.set(rmake[name], name);
  }

  /** Whether a value is `fileIn`, `fileOut`, `ignore` or `noDeps`. */
  isMarker(value: unknown): boolean {
    return this.#markers.has(value);
  }

  /** Adds the edges of one closure of `site`. Returns the graph's site. */
  link(site: Site, reader: Reader): number {
    const shared = this.#shared.get(site) ?? this.#share(site);
    for (const { label, value } of shared.patches) this.#walk.edge(label, value);
    if (site.sloppy) this.#walk.edge(added("not strict"), true);
    if (site.callsArgument) this.#walk.memos?.callers.add(this.#walk.current);
    if (!shared.isSimple) return this.#linkAll(site, shared, reader);
    const cursor = this.#cursor;
    for (let index = 0; index < site.captures.length; index++) {
      cursor.follow(site, site.captures[index], reader, NO_VALUES);
      this.#linkCapture(site, shared, reader, index, cursor);
    }
    return (shared.whole ??= this.#subject(site, site.hash));
  }

  #share(site: Site): Shared {
    const hasFormula = ({ keys }: Capture): boolean => keys?.some((key) => typeof key !== "string") ?? false;
    const shared = {
      labels: site.captures.map(() => []),
      subjects: new Map<string, number>(),
      whole: undefined,
      patches: this.#patches.filter(({ mention }) => mention.test(sourceOf(site))),
      isSimple: !site.calls && !site.spots && !site.captures.some(hasFormula),
    };
    this.#shared.set(site, shared);
    return shared;
  }

  #subject(site: Site, hash: string): number {
    const [place, expression] = [site.module.place(site.at), site.kind === "operation" || undefined];
    return this.#walk.graph.site({
      hash,
      withPassword: site.withPassword,
      nameless: site.nameless,
      name: site.name,
      place,
      source: sourceOf(site),
      expression,
    });
  }

  #label(site: Site, shared: Shared, index: number, depth: number): number {
    return (shared.labels[index][depth] ??= this.#walk.graph.label(labelText(site, index, depth)));
  }

  #linkCapture(
    site: Site,
    shared: Shared,
    reader: Reader,
    index: number,
    { depth, value, data, ref, isUndefined }: Omit<End, "index">,
  ): void {
    const walk = this.#walk;
    const capture = site.captures[index];
    if (isUndefined && !capture.probed)
      walk.problems.undefinedName(capture.labels[0], site.module.place(capture.global!));
    const label = this.#label(site, shared, index, depth);
    if (typeof value === "function" && this.#markers.get(value) === "fileOut" && walk.seesPlan) {
      return walk.link(label, walk.leaves.computedOutput());
    }
    if (value === this.#param && value !== undefined) this.#linkParams(site);
    if (this.#isReader(value)) walk.memos?.readers.push(walk.current);
    else if (capture.assigned && (value === undefined || value === null)) this.#noteSlot(site, capture, reader);
    if (capture.assigned || capture.mutable) walk.memos?.noteHolder(walk.current);
    if (ref !== undefined) return walk.link(label, ref);
    if (walk.seesPlan) walk.findings.sharedData.note(walk.current, site, capture, reader, data ?? value);
    const { problems } = walk;
    const { user, label: outer } = problems;
    problems.user = site;
    problems.label = capture.labels[depth];
    const to = walk.leaves.unlessSecret(capture.labels[depth], value) ?? walk.ref(value);
    walk.link(label, to);
    if (adds(capture) && typeof value === "object" && value !== null) walk.memos?.noteTable(to, value);
    problems.user = user;
    problems.label = outer;
  }

  /** What code asks `param` for may have gone into an object that cannot be read. A name that it computes may be any. */
  #linkParams(site: Site): void {
    const source = sourceOf(site);
    const names = Array.from(source.matchAll(/\bparam\b(?:\(\s*(["'])([^"'\\]+)\1\s*,)?/g), (call) => call[2]);
    const isAsked = (name: string): boolean => names.length === 0 || names.some((other) => (other ?? name) === name);
    for (const { name, value } of registry().params.declared.values()) {
      if (isAsked(name)) this.#walk.edge(`param(${JSON.stringify(name)})`, JSON.stringify(value));
    }
  }

  /** A call of `fileIn` with a known path has no edge to it, and a known key leads past `process.env`. */
  #isReader(value: unknown): boolean {
    if (typeof value === "function") return value === this.#fileIn;
    return this.#walk.recording.environment.is(value);
  }

  #noteSlot(site: Site, capture: Capture, reader: Reader): void {
    const { memos, current } = this.#walk;
    if (capture.keys?.some((key) => typeof key !== "string")) return;
    memos?.noteSlot(current, () => {
      this.#cursor.follow(site, capture, reader, NO_VALUES);
      return this.#cursor.value;
    });
  }

  #linkAll(site: Site, shared: Shared, reader: Reader): number {
    const cursor = this.#cursor;
    const values: unknown[] = [];
    const ends = site.captures.map((capture, index): End => {
      cursor.follow(site, capture, reader, values);
      values.push(cursor.result(capture));
      const { depth, value, data, ref, isUndefined } = cursor;
      return { index, depth, value, data, ref, isUndefined };
    });
    const markerOf = (call: Call): Marker | undefined => this.#markers.get(values[call.callee]);
    if (!site.spots && !site.calls?.some(markerOf)) {
      for (const end of ends) this.#linkCapture(site, shared, reader, end.index, end);
      return (shared.whole ??= this.#subject(site, site.hash));
    }

    const calls = site.calls ?? [];
    const isWithin = (call: number | null | undefined, markers: Marker[]): boolean =>
      typeof call === "number" && (markers.includes(markerOf(calls[call])!) || isWithin(calls[call].within, markers));
    const isUntracked = (call: number | undefined): boolean => isWithin(call, ["ignore", "noDeps"]);
    for (const { what, at, within } of site.spots ?? []) {
      if (!isUntracked(within)) this.#walk.problems.unseenCode(what, site.module.place(at));
    }
    const fileCalls = calls.filter((call) => markerOf(call)?.startsWith("file") && !isUntracked(call.within));
    const { paths, computed } = this.#linkFiles(site, fileCalls, reader, values);

    // Edges are sorted, because the order of first use may change with ignored text.
    const text = ({ index, depth }: End): string => labelText(site, index, depth);
    for (const end of ends.sort((a, b) => Number(text(a) > text(b)) - Number(text(a) < text(b)))) {
      const { within, listed } = site.captures[end.index];
      if (within?.every(isUntracked) || (listed && this.isMarker(end.value) && !computed.has(end.index))) continue;
      // The call says what this function does with the path, whatever the top level did with it.
      const { leaves } = this.#walk;
      const hidden = fileCalls.length > 0 ? leaves.withoutPassword(text(end), end.value, paths) : undefined;
      const ref = hidden ?? end.ref ?? (paths.has(end.value) ? leaves.text(end.value as string) : undefined);
      this.#linkCapture(site, shared, reader, end.index, { ...end, ref });
    }

    const kept = site.pieces?.filter(([, within]) => !isWithin(within, ["ignore"])) ?? [];
    if (kept.length === (site.pieces?.length ?? 0)) return (shared.whole ??= this.#subject(site, site.hash));
    const key = [site.name, ...kept.map(([hash]) => hash)].join(" ");
    if (!shared.subjects.has(key)) shared.subjects.set(key, this.#subject(site, hashText(key)));
    return shared.subjects.get(key)!;
  }

  /** Links the paths that are known. Returns them, and the captures that are also called with other paths. */
  #linkFiles(
    site: Site,
    calls: Call[],
    reader: Reader,
    values: unknown[],
  ): { paths: Set<unknown>; computed: Set<number> } {
    const walk = this.#walk;
    const [paths, computed] = [new Set<unknown>(), new Set<number>()];
    for (const call of calls) {
      const path = call.path && evaluateFormula(call.path, reader, values);
      if (typeof path !== "string" || path === "") {
        computed.add(call.callee);
        continue;
      }
      const marker = this.#markers.get(values[call.callee])!;
      const file = walk.leaves.file(marker === "fileIn" ? "input" : "output", path, site.module.place(call.at));
      walk.link(walk.graph.label(`${marker}()`), file);
      paths.add(path);
    }
    return { paths, computed };
  }
}

/** Whether code may add an entry to what it captures. */
function adds({ assigned, called, keys }: Capture): boolean {
  return assigned === true || (called === true && ADDERS.includes(keys!.at(-1)));
}

/** Analysis numbers a key that names a local constant, and the number may change with ignored text. */
function labelText(site: Site, index: number, depth: number): string {
  const text = site.captures[index].labels[depth];
  return depth === 0 ? text : text.replace(/#\d+\]/g, "]");
}

function sourceOf({ module, range }: Site): string {
  return module.analysis.source.slice(range[0], range[1]);
}
