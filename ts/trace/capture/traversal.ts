import type { External } from "../../loader/external.ts";
import type { Site } from "../../loader/module.ts";
import type { Recording } from "../../loader/recording.ts";
import { type Reader, Tag } from "../../loader/tags.ts";
import { declarationRef, type GraphWriter, Kind, type Ref } from "./graph.ts";
import { Leaves } from "./leaves.ts";
import type { LoadInputFinder } from "./load-inputs.ts";
import type { MemoFinder } from "./memos.ts";
import type { TracerOptions } from "./options.ts";
import type { Problems } from "./problems.ts";
import type { SharedDataFinder } from "./shared-data.ts";

/** What both walks over a plan collect beside the graph. */
export interface Findings {
  problems: Problems;
  memos: MemoFinder;
  loadInputs: LoadInputFinder;
  sharedData: SharedDataFinder;
}

/** Deeper values wait in a queue, so that no chain of objects or closures can overflow the stack. */
const MAX_DEPTH = 100;

/** One walk over values. It gives each a ref once, and collects the edges of the nodes that are being described. */
export abstract class Traversal {
  readonly recording: Recording;
  readonly graph: GraphWriter;
  readonly options: TracerOptions;
  readonly problems: Problems;
  readonly leaves: Leaves;
  readonly findings: Findings;
  /** Whether targets and output files count. They do not in a statement that only may have changed an object. */
  readonly seesPlan: boolean;
  readonly memos?: MemoFinder;
  /** The node that is being described. */
  current: Ref = 0;
  readonly #functions: (Ref | undefined)[] = [];
  readonly #objects = new Map<object, Ref>();
  readonly #queue: (() => void)[];
  readonly #edges: number[] = [];
  #top = 0;
  #depth = 0;

  constructor(
    recording: Recording,
    graph: GraphWriter,
    options: TracerOptions,
    findings: Findings,
    parent?: Traversal,
  ) {
    this.recording = recording;
    this.graph = graph;
    this.options = options;
    this.seesPlan = !parent;
    this.findings = findings;
    this.problems = findings.problems;
    this.memos = parent ? undefined : findings.memos;
    this.#queue = parent ? parent.#queue : [];
    this.leaves = new Leaves(graph, options, this.problems, parent?.leaves);
  }

  /** A walk over the same graph that leaves out targets and output files. */
  abstract get withoutPlan(): Traversal;
  /** Adds the edges of one closure of `site`. Returns the graph's site. */
  abstract linkCode(site: Site, reader: Reader): number;
  /** The ref of an export of a package, of Node or of rmake. */
  abstract exportOf(external: External, name: string): Ref;
  /** Whether an object's properties are all there is to it. */
  abstract isReadable(object: object): boolean;
  /** Whether a value is `fileIn`, `fileOut`, `ignore` or `noDeps`. */
  abstract isMarker(value: unknown): boolean;
  /** Adds the edges of an object, and returns the text that stands for the rest of it. */
  protected abstract linkObject(object: object): string;
  /** Adds the edges of a project function. Returns the graph's site. */
  protected abstract linkFunction(value: object, site: Site): number;

  /** The ref of a value, with all below it written. */
  trace(value: unknown): Ref {
    const ref = this.ref(value);
    while (this.#queue.length > 0) this.#queue.pop()!();
    return ref;
  }

  /** The ref of a value, whose node may be written later. */
  ref(value: unknown): Ref {
    if (typeof value === "function") {
      const site = Tag.site(value);
      if (site) return this.#function(value, site);
    } else if (typeof value !== "object" || value === null) {
      return this.leaves.primitive(value);
    }
    const declaration = this.options.declarationOf(value);
    if (declaration !== undefined) return this.seesPlan ? declarationRef(declaration) : this.leaves.constant("target");
    let ref = this.#objects.get(value);
    if (ref === undefined) {
      this.#objects.set(value, (ref = this.graph.reserve()));
      this.describe(ref, Kind.Value, () => this.graph.label(this.linkObject(value)));
    }
    return ref;
  }

  /** Adds an edge to the node that is being described. */
  link(label: number, to: Ref): void {
    this.#edges[this.#top++] = label;
    this.#edges[this.#top++] = to;
  }

  /** The same, from a label's text and a value. */
  edge(label: string, value: unknown): void {
    this.link(this.graph.label(label), this.leaves.unlessSecret(label, value) ?? this.ref(value));
  }

  /** Writes a reserved node, now or later. `addEdges` links it, and returns its subject. */
  describe(ref: Ref, kind: Kind, addEdges: () => number): Ref {
    if (this.#depth >= MAX_DEPTH) {
      this.#queue.push(() => this.describe(ref, kind, addEdges));
      return ref;
    }
    const { current: outer } = this;
    const start = this.#open(ref);
    return this.#close(ref, kind, addEdges(), start, outer);
  }

  // A plan may have a million closures, so this is `describe` without a callback.
  #function(value: object, site: Site): Ref {
    const number = Tag.number(value);
    let ref = this.#functions[number];
    if (ref !== undefined) return ref;
    this.#functions[number] = ref = this.graph.reserve();
    if (this.#depth >= MAX_DEPTH) return this.#queueFunction(ref, value, site);
    const { current: outer } = this;
    const start = this.#open(ref);
    return this.#close(ref, Kind.Code, this.linkFunction(value, site), start, outer);
  }

  #queueFunction(ref: Ref, value: object, site: Site): Ref {
    return this.describe(ref, Kind.Code, () => this.linkFunction(value, site));
  }

  #open(ref: Ref): number {
    this.current = ref;
    this.#depth++;
    return this.#top;
  }

  #close(ref: Ref, kind: Kind, subject: number, start: number, outer: Ref): Ref {
    this.current = outer;
    this.graph.define(ref, kind, subject, this.#edges, this.#top, start);
    this.#top = start;
    this.#depth--;
    return ref;
  }
}
