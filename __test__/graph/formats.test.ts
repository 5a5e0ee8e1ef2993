import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Box } from "../../ts/graph/boxes.ts";
import { buildModel } from "../../ts/graph/model.ts";
import { compose, type Scene } from "../../ts/graph/scene.ts";
import { firstUnfolded, fold } from "../../ts/graph/view.ts";
import type { Graph } from "../../ts/protocol/results.ts";
import { AWKWARD, chain, layered, node, render, study } from "./samples.ts";

interface Drawn {
  objects: { nodes?: number[]; _ldraw_: { text?: string }[] }[];
}

/** The labels that Graphviz draws for a DOT text. */
function graphviz(dot: string): string[] {
  const { objects } = JSON.parse(execFileSync("dot", ["-Tjson"], { input: dot, encoding: "utf8" })) as Drawn;
  return objects.map((object) => object["_ldraw_"].map(({ text }) => text ?? "").join(""));
}

/** The edges of a Mermaid text, by label. */
function arrows(mermaid: string): string[] {
  const labels = new Map([...mermaid.matchAll(/(n\d+) ?[([/]+"([^"<]*)/g)].map(([, id, label]) => [id, label]));
  return [...mermaid.matchAll(/(n\d+) --> (n\d+)/g)].map(([, a, b]) => `${labels.get(a)} > ${labels.get(b)}`).sort();
}

function sceneOf(graph: Graph, clusterBy?: string): Scene {
  const model = buildModel(graph, clusterBy);
  return compose(fold(model, firstUnfolded(model, true)));
}

function overlap(a: Box, b: Box): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

/** The wires that cross a box. Each piece of a path lies within the box around its points. */
function crossings({ shapes, wires }: Scene): string[] {
  const boxes = [...shapes.values()].filter(({ form }) => form !== "frame");
  return wires.flatMap(({ from, to, path }) => {
    let [x, y] = [0, 0];
    const pieces = [...path.matchAll(/([MHC])([^MHC]+)/g)].map(([, command, text]) => {
      const numbers = text.split(/[ ,]/).map(Number);
      const points = command === "H" ? [x, y, numbers[0], y] : command === "M" ? numbers : [x, y, ...numbers];
      const [xs, ys] = [0, 1].map((side) => points.filter((_, at) => at % 2 === side));
      [x, y] = [xs.at(-1)!, ys.at(-1)!];
      const [left, top] = [Math.min(...xs), Math.min(...ys)];
      return { x: left, y: top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
    });
    const crossed = boxes.find((box) => pieces.some((piece) => overlap(piece, box)));
    return crossed ? [`${from} > ${to} crosses ${crossed.node.id}`] : [];
  });
}

const awkward = chain(AWKWARD.map((name) => node("target", name)));

describe("folding", () => {
  test("a family is one node", () => {
    const text = render(study(), { format: "mermaid", title: "" });
    expect(arrows(text)).toEqual(["cars > data", "data > fit", "fit > best", "mtcars.csv > cars", "quadratic() > fit"]);
    expect(text).toContain('"fit<br>2 of 4 outdated"]]:::outdated');
  });

  test("unfolded, members' edges replace the edge between their families", () => {
    expect(arrows(render(study(), { format: "mermaid", title: "", unfold: true }))).toEqual([
      "cars > data",
      "data_48 > fit_linear_48",
      "data_48 > fit_quadratic_48",
      "data_64 > fit_linear_64",
      "data_64 > fit_quadratic_64",
      "fit > best",
      "mtcars.csv > cars",
      "quadratic() > fit",
    ]);
  });

  test("a cluster holds the members with one value of an axis, and takes their family's edges", () => {
    const text = render(study(), { format: "mermaid", title: "", clusterBy: "model" });
    expect(text).toMatch(/"model = linear"\]\n.*"fit_linear_48".*\n.*"fit_linear_64".*\n +end/);
    expect(arrows(text).filter((arrow) => /best|^data/.test(arrow))).toEqual([
      "data > fit_linear_48",
      "data > fit_linear_64",
      "data > fit_quadratic_48",
      "data > fit_quadratic_64",
      "model = linear > best",
      "model = quadratic > best",
    ]);
  });

  test("an unknown axis is refused with the known ones", () => {
    expect(() => render(study(), { format: "svg", title: "", clusterBy: "toString" })).toThrow(
      expect.objectContaining({ code: "USAGE", hint: 'The axes are "n", "model".' }),
    );
  });
});

describe("names stay text", () => {
  test("in DOT, as Graphviz reads it", () => {
    expect(graphviz(render(awkward, { format: "dot", title: 'a "plan" \\' }))).toEqual(AWKWARD);
  });

  test("in DOT, however long, and with control characters written out", () => {
    const graph = chain([node("target", "\\x".repeat(10_000)), node("target", "a\nb\0\u202e")]);
    expect(graphviz(render(graph, { format: "dot", title: "" }))).toEqual([
      "\\x".repeat(10_000),
      "a\\u000ab\\u0000\\u202e",
    ]);
  });

  test("in Mermaid, where every special character is an entity", () => {
    const labels = [...render(awkward, { format: "mermaid", title: "" }).matchAll(/^ {2}n\d+\("(.*)"\):::current$/gm)];
    expect(labels.map(([, text]) => text.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code)))).toEqual(
      AWKWARD,
    );
    for (const [, text] of labels) expect(text.replace(/#\d+;/g, "")).not.toMatch(/["<>&`*$%#;:\\[\]{}]/);
  });

  test("in JSON", () => {
    expect(JSON.parse(render(awkward, { format: "json", title: "" }))).toEqual(awkward);
  });
});

test("Graphviz draws unfolded families and clusters", () => {
  const labels = graphviz(render(study(), { format: "dot", title: "", unfold: true, clusterBy: "model" }));
  expect(labels.slice(0, 3)).toEqual(["data2 members", "model = linear2 members", "model = quadratic2 of 2 outdated"]);
  expect(labels).toHaveLength(13);
});

describe("the layout", () => {
  function expectTidy({ shapes, wires, width, height }: Scene): void {
    const boxes = [...shapes.values()].filter(({ form }) => form !== "frame");
    expect(boxes.filter((a) => boxes.some((b) => a !== b && overlap(a, b)))).toEqual([]);
    expect(boxes.filter((b) => b.x < 0 || b.y < 0 || b.x + b.width > width || b.y + b.height > height)).toEqual([]);
    expect(wires.filter(({ path }) => /NaN|undefined/.test(path))).toEqual([]);
  }

  test.each([
    ["families", study(), undefined],
    ["clusters", study(), "n"],
    ["a plan too large for dagre", layered(30, 30), undefined],
  ])("of %s runs left to right without overlaps", (_, graph, clusterBy) => {
    const scene = sceneOf(graph, clusterBy);
    expectTidy(scene);
    const right = (id: string): number => scene.shapes.get(id)!.x + scene.shapes.get(id)!.width;
    expect(scene.wires.filter(({ from, to }) => right(from) >= scene.shapes.get(to)!.x)).toEqual([]);
  });

  test("copes with any edges, such as those of recursive functions", () => {
    const graphs = fc.constantFrom(1, 12, 810).chain((size) => {
      const end = fc.nat(Math.min(size, 12) - 1).map((index) => `function:f${index}`);
      const nodes = Array.from({ length: size }, (_, index) => node("function", `f${index}`));
      return fc
        .array(fc.record({ from: end, to: end }), { size: "max", maxLength: 24 })
        .map((edges) => ({ nodes, edges }));
    });
    const tidy = fc.property(graphs, (graph) => {
      const scene = sceneOf(graph);
      expect(scene.shapes.size).toBe(graph.nodes.length);
      expectTidy(scene);
    });
    fc.assert(tidy, { seed: 7, numRuns: 30 });
  });

  test.each([30, 1500])("of %i targets has no wire that runs behind a box", (size) => {
    const nodes = Array.from({ length: size }, (_, index) => node("target", `t${index}`));
    const ends = fc.sample(fc.tuple(fc.nat(size - 1), fc.nat(size - 1)), { seed: 3, numRuns: size });
    // A wide layer, long edges, and some that lead back.
    const pairs = [
      ...nodes.map((_, index) => [index % 3, index]),
      ...ends.map((pair, at) => (at % 9 ? pair.toSorted((a, b) => a - b) : pair)),
    ];
    const scene = sceneOf({ nodes, edges: pairs.map(([from, to]) => ({ from: nodes[from].id, to: nodes[to].id })) });
    expect(crossings(scene)).toEqual([]);
  });

  test.each([undefined, "n", "model"])("of families, clustered by %s, has none either", (clusterBy) => {
    expect(crossings(sceneOf(study(), clusterBy))).toEqual([]);
  });

  test("copes with a chain of 20,000 targets", () => {
    expect(sceneOf(layered(20_000, 1)).wires).toHaveLength(19_999);
  });
});

test.each(["html", "svg", "dot", "mermaid"] as const)("an empty plan has a %s form", (format) => {
  expect(render({ nodes: [], edges: [] }, { format, title: "plan.ts" }).slice(0, 300)).not.toMatch(/NaN|Infinity|^$/);
});
