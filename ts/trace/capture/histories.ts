// Links an opaque object to the operations of the load that made it, changed it or used it.
import { shorten } from "../../loader/opaque/digest.ts";
import type { Group, History, Operation } from "../../loader/opaque/operation.ts";
import { changedSince } from "../../loader/opaque/released.ts";
import { added, Kind, type Ref } from "./graph.ts";
import type { Traversal } from "./traversal.ts";

const USED = added("used");

/** Each operation once, in the order in which they ran. */
export const inOrder = (operations: Operation[]): Operation[] =>
  [...new Set(operations)].sort((a, b) => a.order - b.order);

export class Histories {
  readonly #walk: Traversal;
  /** The histories of the walk that leaves out targets, where this one sees them. */
  readonly #outside: () => Histories;
  readonly #operations = new Map<Operation, Ref>();
  readonly #groups = new Map<Group, Ref>();
  readonly #ranks = new Map<Group, Map<History, number>>();
  #untraced?: Ref;
  #all?: Ref;

  constructor(walk: Traversal, outside: () => Histories) {
    this.#walk = walk;
    this.#outside = outside;
  }

  /**
   * What made an object or acted on it may have given it a function that reads a target, and then its users need that
   * target. What merely used it, or changed another object of its group, counts without targets and output files.
   */
  link(history: History): void {
    const walk = this.#walk;
    const { group, makers } = history;
    const [own, listed] = [inOrder(history.operations), new Set(makers)];
    for (const operation of listed) this.#linkOne(" (made)", operation, this);
    const direct = own.filter((each) => !listed.has(each) && !(each.derives && each.receiver === history));
    this.linkOperations(direct, " (changed)", this);
    if (group.members.length > 1) {
      walk.link(walk.graph.label(added("group")), this.#outside().group(group));
    } else {
      for (const operation of direct) listed.add(operation);
      this.linkOperations(
        inOrder(group.operations).filter((each) => !listed.has(each)),
        USED,
        this.#outside(),
      );
      this.#linkData(group);
    }
    if (walk.recording.opaque.owners.untraced.length > 0 && !history.isLogger) {
      walk.link(walk.graph.label(added("untraced")), this.#outside().#untracedRef());
    }
    if (history.isLogger) walk.edge(added("logger"), true);
  }

  /** Links every object that the top level made, for one whose source is unknown. */
  linkAll(): void {
    const [outside, { roots }] = [this.#outside(), this.#walk.recording.opaque.owners];
    if (roots.size === 0) return;
    const all = outside.#all ?? outside.#groupsRef([...roots.values()], (ref) => (outside.#all = ref));
    this.#walk.link(this.#walk.graph.label(added("untraced")), all);
  }

  /** Links operations in their order. A run of those that count by plain values alone becomes one hash. */
  linkOperations(operations: Operation[], statementLabel: string, by: Histories = this.#outside()): void {
    let values = "";
    const flush = (): void => {
      if (values) this.#walk.edge(USED, values);
      values = "";
    };
    for (const operation of operations) {
      if (operation.code || operation.held) {
        flush();
        this.#linkOne(operation.code?.isPlainStatement ? statementLabel : USED, operation, by);
      } else {
        values = shorten(`${values} ${this.#valuesOf(operation)}`);
        this.#walk.findings.loadInputs.note(this.#walk.current, operation.inputs);
      }
    }
    flush();
  }

  /** The node of all that happened to a group. */
  group(group: Group): Ref {
    const walk = this.#walk;
    let ref = this.#groups.get(group);
    if (ref !== undefined) return ref;
    this.#groups.set(group, (ref = walk.graph.reserve()));
    return walk.describe(ref, Kind.Value, () => {
      this.linkOperations(inOrder(group.operations), USED, this);
      this.#linkData(group);
      return walk.graph.label("group");
    });
  }

  #untracedRef(): Ref {
    return (
      this.#untraced ?? this.#groupsRef(this.#walk.recording.opaque.owners.untraced, (ref) => (this.#untraced = ref))
    );
  }

  /** `keep` gets the node's ref before anything below it can ask for the node again. */
  #groupsRef(histories: History[], keep: (ref: Ref) => Ref): Ref {
    const walk = this.#walk;
    return walk.describe(keep(walk.graph.reserve()), Kind.Value, () => {
      for (const group of new Set(histories.map((each) => each.group)))
        walk.link(walk.graph.label(USED), this.group(group));
      return walk.graph.label("groups");
    });
  }

  /** Data that the objects may hold, and that the project changed behind their backs, counts as it is now. */
  #linkData(group: Group): void {
    const { digester, packages, writes } = this.#walk.recording.opaque;
    const changed = writes.changedIn(group, packages.state);
    if (changed.length === 0) return;
    const { text, held } = digester.of(changed);
    this.#walk.edge(added("data"), text);
    const outside = this.#walk.withoutPlan;
    for (const object of held) {
      if (!outside.recording.opaque.owners.isOpaque(object))
        this.#walk.link(outside.graph.label(added("data")), outside.ref(object));
    }
  }

  #linkOne(label: string, operation: Operation, by: Histories): void {
    this.#walk.link(this.#walk.graph.label(label), by.#operation(operation));
  }

  /** An operation's values, and which object of its group it acted on. */
  #valuesOf({ values, receiver }: Operation): string {
    if (!receiver || receiver.group.members.length === 1) return values;
    const { group } = receiver;
    if (!this.#ranks.has(group)) {
      const members = group.members.toSorted((a, b) => a.since - b.since);
      this.#ranks.set(group, new Map(members.map((member, rank) => [member, rank])));
    }
    return `${values} on ${this.#ranks.get(group)!.get(receiver)}`;
  }

  #operation(operation: Operation): Ref {
    const walk = this.#walk;
    let ref = this.#operations.get(operation);
    if (ref !== undefined) return ref;
    this.#operations.set(operation, (ref = walk.graph.reserve()));
    const { code, contents = [], held = [], inputs } = operation;
    walk.findings.loadInputs.note(ref, inputs);
    return walk.describe(ref, code ? Kind.Code : Kind.Value, () => {
      walk.edge(added("values"), this.#valuesOf(operation));
      for (const object of held) walk.edge(added("argument"), object);
      if (!code) return walk.graph.label("operation");
      for (const hash of contents) walk.edge("a file that the plan reads", hash);
      for (const [label, value] of changedSince(code.snapshot, code.site, code.reader)) walk.edge(label, value);
      return walk.linkCode(code.site, code.reader);
    });
  }
}
