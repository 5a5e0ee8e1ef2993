import { RmakeError } from "../protocol/errors.ts";
import type { Graph } from "../protocol/results.ts";
import { toDot } from "./dot.ts";
import { toHtml } from "./html.ts";
import { toMermaid } from "./mermaid.ts";
import { buildModel } from "./model.ts";
import { toSvg } from "./svg.ts";
import { firstUnfolded, fold } from "./view.ts";

export interface RenderOptions {
  format: "html" | "svg" | "dot" | "mermaid" | "json";
  title: string;
  /** An axis. Members that share a value of it are drawn together, across families. */
  clusterBy?: string;
  /** Show each family's members. */
  unfold?: boolean;
}

/** The text of a file that shows `graph`. JSON is the graph as it is, with nothing folded or clustered. */
export function renderGraph(graph: Graph, { format, title, clusterBy, unfold = false }: RenderOptions): string {
  if (clusterBy !== undefined) checkAxis(graph, clusterBy);
  if (format === "json") return `${JSON.stringify(graph, null, 2)}\n`;
  if (format === "html") return toHtml({ graph, clusterBy, unfold }, title);
  const model = buildModel(graph, clusterBy);
  const view = fold(model, firstUnfolded(model, unfold));
  return { svg: toSvg, dot: toDot, mermaid: toMermaid }[format](view, title);
}

function checkAxis(graph: Graph, axis: string): void {
  const axes = new Set(graph.nodes.flatMap((node) => Object.keys(node.axes ?? {})));
  if (axes.has(axis)) return;
  throw new RmakeError({
    code: "USAGE",
    message: `No member in the graph has an axis named ${JSON.stringify(axis)}.`,
    hint:
      axes.size > 0
        ? `The axes are ${[...axes].map((name) => JSON.stringify(name)).join(", ")}.`
        : "Clusters are made of the members of families, and this graph lists none.",
  });
}
