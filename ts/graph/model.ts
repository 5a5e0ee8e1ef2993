import type { Graph, GraphNode, Status } from "../protocol/results.ts";

/** A node of the plan, or a cluster: the members that share one value of an axis. */
export type Node = Omit<GraphNode, "kind"> & { kind: GraphNode["kind"] | "cluster" };
export type Edge = Graph["edges"][number];

/** The graph with its members sorted into groups. A group is a family or a cluster. */
export interface Model {
  nodes: Map<string, Node>;
  edges: Edge[];
  /** The members of each group that can be unfolded. */
  members: Map<string, Node[]>;
  /** By member: the group that holds it. */
  groups: Map<string, string>;
  /** By member: its family, even when a cluster holds it. */
  families: Map<string, string>;
  /** By family with clustered members: the groups that stand for it. */
  spread: Map<string, Set<string>>;
}

/** Groups members by family or, where they have the axis `clusterBy`, by its value. */
export function buildModel(graph: Graph, clusterBy?: string): Model {
  const nodes = new Map<string, Node>(graph.nodes.map((node) => [node.id, node]));
  const edges = graph.edges.filter(({ from, to }) => nodes.has(from) && nodes.has(to));
  const model: Model = { nodes, edges, members: new Map(), groups: new Map(), families: new Map(), spread: new Map() };
  const families = new Map(graph.nodes.filter(({ kind }) => kind === "family").map((node) => [node.name, node.id]));
  for (const node of graph.nodes) {
    if (node.kind !== "target" || node.family === undefined) continue;
    const family = families.get(node.family);
    const cluster = clusterBy === undefined ? undefined : joinCluster(model, node, clusterBy);
    const group = cluster ?? family;
    if (family !== undefined) model.families.set(node.id, family);
    if (group === undefined) continue;
    model.groups.set(node.id, group);
    append(model.members, group, node);
    if (cluster !== undefined && family !== undefined) {
      model.spread.set(family, (model.spread.get(family) ?? new Set<string>()).add(cluster));
    }
  }
  for (const [family, groups] of model.spread) if (model.members.has(family)) groups.add(family);
  return model;
}

function joinCluster(model: Model, member: Node, axis: string): string | undefined {
  if (!member.axes || !Object.hasOwn(member.axes, axis)) return undefined;
  const value = member.axes[axis];
  const id = `cluster:${JSON.stringify(value)}`;
  const cluster = model.nodes.get(id) ?? { id, kind: "cluster", name: `${axis} = ${member.items?.[axis] ?? value}` };
  const counts = (cluster.members ??= {});
  if (member.status) counts[member.status] = (counts[member.status] ?? 0) + 1;
  model.nodes.set(id, cluster);
  return id;
}

/** From the most pressing to the least. */
export const STATUSES: readonly Status[] = ["failed", "outdated", "new", "maybe", "current"];

/** A group's members by status, most pressing first, without the empty ones. */
export function countsOf(node: Node): [Status, number][] {
  return STATUSES.map((status): [Status, number] => [status, node.members?.[status] ?? 0]).filter(([, n]) => n > 0);
}

/** How many known members a group has. */
export function sizeOf(node: Node): number {
  return countsOf(node).reduce((sum, [, count]) => sum + count, 0);
}

/** A group is in the state of its most pressing member. */
export function statusOf(node: Node): Status | undefined {
  return countsOf(node)[0]?.[0] ?? node.status;
}

/** Nodes from the most pressing to the least, and otherwise in their order. */
export function byUrgency(nodes: Node[]): Node[] {
  const rank = (node: Node): number =>
    node.edited && !node.error ? 0.5 : STATUSES.indexOf(statusOf(node) ?? "current");
  return nodes.toSorted((a, b) => rank(a) - rank(b));
}

/** Whether the node is a family or a cluster. */
export function isGroup(node: Node): boolean {
  return node.kind === "family" || node.kind === "cluster";
}

/** Adds `value` to the list under `key`. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
