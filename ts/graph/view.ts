import type { Edge, Model, Node } from "./model.ts";

/** What is shown of a model. An edge may end at a node, at a member of an unfolded group, or at a whole group. */
export interface View {
  nodes: Node[];
  /** The members of each unfolded group. */
  unfolded: Map<string, Node[]>;
  edges: Edge[];
}

/** The groups that start unfolded: clusters, which were asked for, and with `unfold` families too. */
export function firstUnfolded(model: Model, unfold: boolean): Set<string> {
  return new Set([...model.members.keys()].filter((id) => unfold || model.nodes.get(id)?.kind === "cluster"));
}

/** Folds every group but those in `unfolded`, and moves the edges of hidden members to their groups. */
export function fold(model: Model, unfolded: ReadonlySet<string>): View {
  const shown = (id: string): string[] => {
    const group = model.groups.get(id);
    if (group !== undefined) return [unfolded.has(group) ? id : group];
    return [...(model.spread.get(id) ?? [id])];
  };
  const isTop = ({ id }: Node): boolean => !model.groups.has(id) && (model.spread.get(id)?.has(id) ?? true);
  const edges = finestEdges(model).flatMap((edge) => joinAll(shown(edge.from), shown(edge.to)));
  return {
    nodes: [...model.nodes.values()].filter(isTop),
    unfolded: new Map([...model.members].filter(([id]) => unfolded.has(id))),
    edges: distinct(edges),
  };
}

/** Leaves out a family's edge where the edges of its members say the same more exactly. */
export function finestEdges({ edges, families }: Model): Edge[] {
  const hasMember = ({ from, to }: Edge): boolean => families.has(from) || families.has(to);
  const coarse = ({ from, to }: Edge): string =>
    edgeKey({ from: families.get(from) ?? from, to: families.get(to) ?? to });
  const covered = new Set(edges.filter(hasMember).map(coarse));
  return covered.size === 0 ? edges : edges.filter((edge) => hasMember(edge) || !covered.has(edgeKey(edge)));
}

function joinAll(sources: string[], ends: string[]): Edge[] {
  return sources.flatMap((from) => ends.map((to) => ({ from, to })));
}

/** The edges without repeats and loops. */
export function distinct(edges: Edge[]): Edge[] {
  return [...new Map(edges.filter(({ from, to }) => from !== to).map((edge) => [edgeKey(edge), edge])).values()];
}

/** A text that is equal for equal edges only. */
export function edgeKey({ from, to }: Edge): string {
  return `${from.length}:${from}${to}`;
}

/** `n0`, `n1`… for everything shown, so that no name has to be an identifier of another language. */
export function shortIds(view: View): Map<string, string> {
  const shown = view.nodes.flatMap((node) => [node, ...(view.unfolded.get(node.id) ?? [])]);
  return new Map(shown.map(({ id }, index) => [id, `n${index}`]));
}
