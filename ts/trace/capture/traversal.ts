import type { Recording } from "../../loader/recording.ts";
import { type Site, Tag } from "../../loader/tags.ts";
import { Code } from "./code.ts";
import { describeData, describeFunctionState } from "./data.ts";
import { declarationRef, type GraphWriter, Kind, type Ref } from "./graph.ts";
import { Hidden } from "./hidden.ts";
import { Leaves } from "./leaves.ts";
import { MemoFinder } from "./memos.ts";
import { Problems } from "./problems.ts";

/** What the tracer must know about the plan. */
export interface TracerOptions {
  root: string;
  /** The index of a target or family among the plan's declarations. */
  declarationOf(value: object): number | undefined;
  /** The paths that were passed to `fileIn` and `fileOut` while the plan loaded. */
  files: ReadonlyMap<string, "input" | "output">;
}

/** Deeper values wait in a queue, so that no chain of objects or closures can overflow the stack. */
const MAX_DEPTH = 100;

/** One walk over values. It gives each a ref once, and collects the edges of the nodes that are being described. */
export class Traversal {
  readonly recording: Recording;
  readonly graph: GraphWriter;
  readonly options: TracerOptions;
  readonly problems: Problems;
  readonly leaves: Leaves;
  readonly code: Code;
  readonly hidden: Hidden;
  /** Whether targets and output files count. They do not in a statement that only may have changed an object. */
  readonly seesPlan: boolean;
  readonly memos?: MemoFinder;
  /** The node that is being described. */
  current: Ref = 0;
  readonly #functions: (Ref | undefined)[] = [];
  readonly #objects = new Map<object, Ref>();
  readonly #queue: (() => void)[] = [];
  readonly #edges: number[] = [];
  #top = 0;
  #depth = 0;
  #withoutPlan?: Traversal;

  constructor(recording: Recording, graph: GraphWriter, options: TracerOptions, parent?: Traversal) {
    this.recording = recording;
    this.graph = graph;
    this.options = options;
    this.seesPlan = !parent;
    this.problems = parent?.problems ?? new Problems();
    this.memos = parent ? undefined : new MemoFinder();
    this.leaves = new Leaves(this, parent?.leaves);
    this.hidden = new Hidden(this);
    this.code = new Code(this);
  }

  /** A walk over the same graph that leaves out targets and output files. */
  get withoutPlan(): Traversal {
    return this.seesPlan ? (this.#withoutPlan ??= new Traversal(this.recording, this.graph, this.options, this)) : this;
  }

  /** The ref of a value, with all below it written. */
  trace(value: unknown): Ref {
    const ref = this.ref(value);
    while (this.#drain() || (this.#withoutPlan && this.#withoutPlan.#drain()));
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
      this.describe(ref, Kind.Value, () => this.graph.label(this.hidden.describe(value) ?? describeData(this, value)));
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
    this.link(this.graph.label(label), this.ref(value));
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
    return this.#close(ref, Kind.Code, this.#linkFunction(value, site), start, outer);
  }

  #queueFunction(ref: Ref, value: object, site: Site): Ref {
    return this.describe(ref, Kind.Code, () => this.#linkFunction(value, site));
  }

  #linkFunction(value: object, site: Site): number {
    const subject = this.code.link(site, Tag.reader(value));
    describeFunctionState(this, value, site);
    return subject;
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

  #drain(): boolean {
    const next = this.#queue.pop();
    next?.();
    return next !== undefined;
  }
}
