import { isGroup, type Edge, type Node } from "./model.ts";
import { captionOf, printable, titleOf } from "./text.ts";
import { LIGHT, toneOf } from "./theme.ts";
import { shortIds, type View } from "./view.ts";

const SHAPES: Record<Node["kind"], string> = {
  target: "box",
  family: "box3d",
  cluster: "box3d",
  function: "ellipse",
  file: "note",
};
/** Graphviz cannot lay out a node that is wider than 65,535 points. */
const LINE = /.{1,120}/gu;

/** The graph for Graphviz. Names appear only in labels. */
export function toDot(view: View, title: string): string {
  const ids = shortIds(view);
  const node = (one: Node): string =>
    `${ids.get(one.id)} [label=${label(one)}, shape=${SHAPES[one.kind]}, ${colours(one)}];`;
  const cluster = (group: Node, members: Node[]): string[] => [
    `subgraph cluster_${ids.get(group.id)} {`,
    `  graph [label=${label(group)}, style=rounded, ${colours(group)}];`,
    ...members.map((member) => `  ${node(member)}`),
    "}",
  ];
  const lines = [
    'graph [rankdir=LR, compound=true, fontname="Helvetica", fontsize=11];',
    'node [style=filled, fontname="Helvetica", fontsize=11];',
    `edge [color="${LIGHT.wire}", arrowsize=0.7];`,
    ...view.nodes.flatMap((one) => (view.unfolded.has(one.id) ? cluster(one, view.unfolded.get(one.id)!) : node(one))),
    ...view.edges.map((edge) => arrow(edge, view, ids)),
  ];
  return `digraph "${escaped(printable(title))}" {\n  ${lines.join("\n  ")}\n}\n`;
}

/** An edge cannot end at a subgraph, so it ends at a member and is clipped at the border. */
function arrow({ from, to }: Edge, view: View, ids: Map<string, string>): string {
  const end = (id: string): string | undefined => {
    const members = view.unfolded.get(id);
    return ids.get(members ? members[members.length >> 1].id : id);
  };
  const clips = Object.entries({ ltail: from, lhead: to })
    .filter(([, id]) => view.unfolded.has(id))
    .map(([side, id]) => `${side}=cluster_${ids.get(id)}`);
  return `${end(from)} -> ${end(to)}${clips.length > 0 ? ` [${clips.join(", ")}]` : ""};`;
}

function label(node: Node): string {
  const lines = [...(titleOf(node).match(LINE) ?? []), ...(isGroup(node) ? [captionOf(node)] : [])];
  // Its scanner refuses a very long string, so the lines of a long name are joined with `+`.
  return `"${lines.map(escaped).join(lines.length > 2 ? '\\n" + "' : "\\n")}"`;
}

function colours(node: Node): string {
  const [strong, faint] = LIGHT.tones[toneOf(node)];
  return `color="${strong}", fillcolor="${faint}"`;
}

/** Graphviz reads backslash sequences and HTML entities in a label. */
function escaped(text: string): string {
  return text.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
}
