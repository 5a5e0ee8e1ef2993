// Graphs as `Project.graph` gives them, for shapes and sizes that would be slow to build.
import { createRequire } from "node:module";
import type { RenderOptions } from "../../ts/graph/render.ts";
import type { Graph, GraphNode, Status } from "../../ts/protocol/results.ts";

/** `renderGraph` from the built bundle, which finds the viewer's script beside it. */
export const render: (graph: Graph, options: RenderOptions) => string = createRequire(import.meta.url)(
  "../../dist/graph.cjs",
).renderGraph;

/** Names that mean something in one of the formats. */
export const AWKWARD = [
  '"];x->y;["',
  "</script><script>alert(1)</script>",
  "<img src=x onerror=alert(1)>",
  "<!--",
  "]]> &amp; &#60;",
  "back\\slash\\N\\",
  "`**bold**` _it_ $$x$$",
  "end",
  "%%{init}%% #35; fa:fa-car",
  "__proto__",
  "日本語 é 🙂",
];

export function node(kind: GraphNode["kind"], name: string, rest: Partial<GraphNode> = {}): GraphNode {
  return { id: `${kind}:${name}`, kind, name, status: kind === "function" ? undefined : "current", ...rest };
}

/** Each node needs the one before it. */
export function chain(nodes: GraphNode[]): Graph {
  return { nodes, edges: nodes.slice(1).map(({ id }, index) => ({ from: nodes[index].id, to: id })) };
}

/** Layers of `width` targets, each needing two of the layer before. */
export function layered(layers: number, width: number): Graph {
  const graph: Graph = { nodes: [], edges: [] };
  for (let layer = 0; layer < layers; layer++) {
    for (let row = 0; row < width; row++) {
      graph.nodes.push(node("target", `t${layer}_${row}`, { status: layer > row ? "outdated" : "current" }));
      for (const step of layer > 0 ? [0, 1] : []) {
        graph.edges.push({ from: `target:t${layer - 1}_${(row + step) % width}`, to: `target:t${layer}_${row}` });
      }
    }
  }
  return graph;
}

/** A file, `cars`, the families `data` (by n) and `fit` (by n and model) with their function, and `best`. */
export function study(): Graph {
  const reasons = [{ kind: "function" as const, subject: "quadratic", message: "quadratic() changed" }];
  const nodes = [
    node("file", "mtcars.csv"),
    node("target", "cars", { code: "() => load(fileIn('mtcars.csv'))", seconds: 0.012, size: 3400 }),
    node("family", "data", { code: "({ n }) => bootstrap(cars.value, n)", members: { current: 2 } }),
    node("function", "quadratic", { code: "function quadratic(rows) {\n  return lm(rows, 2);\n}" }),
    node("family", "fit", { code: "({ model, data }) => model(data)", members: { current: 2, outdated: 2 } }),
    node("target", "best", { status: "maybe", seconds: 90 }),
  ];
  const pairs = [
    ["file:mtcars.csv", "target:cars"],
    ["target:cars", "family:data"],
    ["family:data", "family:fit"],
    ["function:quadratic", "family:fit"],
    ["family:fit", "target:best"],
  ];
  for (const n of [48, 64]) {
    nodes.push(node("target", `data_${n}`, { family: "data", axes: { n } }));
    for (const model of ["linear", "quadratic"]) {
      const status: Status = model === "linear" ? "current" : "outdated";
      const facts = { status, seconds: 2.5, size: 1_200_000, reasons: status === "outdated" ? reasons : [] };
      nodes.push(node("target", `fit_${model}_${n}`, { family: "fit", axes: { model, n }, ...facts }));
      pairs.push([`target:data_${n}`, `target:fit_${model}_${n}`]);
    }
  }
  return { nodes, edges: pairs.map(([from, to]) => ({ from, to })) };
}
