import type { Graph, GraphNode } from "../../protocol/results.ts";

/** The plan's targets and families, each after all that it needs, and otherwise in the graph's order. */
export function dependencyOrder({ nodes, edges }: Graph): GraphNode[] {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const needs = new Map(nodes.map(({ id }): [string, string[]] => [id, []]));
  for (const { from, to } of edges) needs.get(to)!.push(from);
  const isStep = ({ kind, family }: GraphNode): boolean => (kind === "target" || kind === "family") && !family;

  const order: GraphNode[] = [];
  const seen = new Set<string>();
  // A chain of targets can be longer than the call stack is deep.
  const stack = [
    {
      id: "",
      rest: nodes
        .filter(isStep)
        .map(({ id }) => id)
        .values(),
    },
  ];
  while (stack.length > 0) {
    const { value: id } = stack.at(-1)!.rest.next();
    if (id === undefined) {
      const node = byId.get(stack.pop()!.id);
      if (node && isStep(node)) order.push(node);
    } else if (!seen.has(id)) {
      seen.add(id);
      stack.push({ id, rest: needs.get(id)!.values() });
    }
  }
  return order;
}
