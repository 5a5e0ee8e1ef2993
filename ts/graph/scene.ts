import { arrange, grid, type Arrangement, type Box, type Column, type Passage, type Size } from "./arrange.ts";
import type { Link } from "./layers.ts";
import { append, isGroup, type Edge, type Node } from "./model.ts";
import { captionOf, columns, labelOf } from "./text.ts";
import { distinct, edgeKey, type View } from "./view.ts";

/** A `card` has a name and a caption, a `chip` only a name, and a `frame` holds an unfolded group. */
export interface Shape extends Box {
  node: Node;
  form: "card" | "chip" | "frame";
  column: Column;
}

/** An edge with its SVG path. */
export interface Wire extends Edge {
  path: string;
}

/** A view with everything placed. A frame comes before its members. */
export interface Scene extends Size {
  shapes: Map<string, Shape>;
  wires: Wire[];
}

/** Where a name starts, after its mark. */
export const INDENT = 30;
const NAME_COLUMN = 7.3;
const CAPTION_COLUMN = 6.1;
const FRAME = { side: 12, top: 46 };
/** A larger family takes several columns, and then its frame takes its members' edges. */
const FAMILY_ROWS = 32;

/** Lays out the inside of each unfolded group, then the whole with each group as one box. */
export function compose(view: View): Scene {
  const groups = new Map<string, string>();
  for (const [group, members] of view.unfolded) for (const { id } of members) groups.set(id, group);
  const top = (id: string): string => groups.get(id) ?? id;
  const crowded = new Set(view.nodes.filter((node) => isCrowded(node, view)).map(({ id }) => id));
  const end = (id: string): string => (crowded.has(top(id)) ? top(id) : id);
  const edges = crowded.size === 0 ? view.edges : lift(view.edges, end);
  const inner = new Map<string, Edge[]>();
  for (const edge of edges) {
    if (groups.has(edge.from) && groups.get(edge.from) === groups.get(edge.to)) append(inner, top(edge.to), edge);
  }

  const insides = view.nodes.map(({ id }) => inside(view.unfolded.get(id), inner.get(id)));
  const outer = groups.size === 0 ? edges : lift(edges, top);
  const sizes = view.nodes.map((node, index) => outerSize(node, insides[index]));
  const whole = arrange(sizes, linksOf(view.nodes, outer));
  const scene: Scene = { width: whole.width, height: whole.height, shapes: new Map(), wires: [] };
  const passages = new Map(whole.passages.map((list, index) => [edgeKey(outer[index]), list]));

  view.nodes.forEach((node, index) => {
    const [box, within] = [whole.boxes[index], insides[index]];
    scene.shapes.set(node.id, { ...box, node, form: within ? "frame" : formOf(node) });
    if (!within) return;
    const [dx, dy] = [box.x + FRAME.side, box.y + FRAME.top];
    const moved = ({ left, right }: Column): Column => ({ left: left + dx, right: right + dx });
    view.unfolded.get(node.id)!.forEach((member, row) => {
      const { x, y, width, height, column } = within.boxes[row];
      const chip = { x: x + dx, y: y + dy, width, height, column: moved(column) };
      scene.shapes.set(member.id, { ...chip, node: member, form: "chip" });
    });
    within.passages.forEach((list, link) => {
      const placed = list.map((passage) => ({ ...moved(passage), y: passage.y + dy }));
      passages.set(edgeKey(inner.get(node.id)![link]), placed);
    });
  });

  scene.wires = edges.map(({ from, to }) => {
    const between = top(from) === top(to) ? { from, to } : { from: top(from), to: top(to) };
    const [source, sink] = [scene.shapes.get(from)!, scene.shapes.get(to)!];
    const [first, last] = [between.from, between.to].map((id) => scene.shapes.get(id)!.column);
    return { from, to, path: pathOf(source, first.right, passages.get(edgeKey(between)) ?? [], last.left, sink) };
  });
  return scene;
}

function isCrowded(node: Node, view: View): boolean {
  return node.kind === "family" && (view.unfolded.get(node.id)?.length ?? 0) > FAMILY_ROWS;
}

function lift(edges: Edge[], end: (id: string) => string): Edge[] {
  return distinct(edges.map(({ from, to }) => ({ from: end(from), to: end(to) })));
}

function linksOf(nodes: Node[], edges: Edge[]): Link[] {
  const indices = new Map(nodes.map(({ id }, index) => [id, index]));
  return edges.map(({ from, to }) => [indices.get(from)!, indices.get(to)!]);
}

function inside(members?: Node[], edges?: Edge[]): Arrangement | undefined {
  if (!members) return undefined;
  const sizes = members.map(chipSize);
  if (edges) return arrange(sizes, linksOf(members, edges));
  return grid(sizes, Math.max(FAMILY_ROWS, Math.ceil(2 * Math.sqrt(members.length))));
}

function formOf(node: Node): "card" | "chip" {
  return node.kind === "function" || node.kind === "file" ? "chip" : "card";
}

function chipSize(node: Node): Size {
  return { width: Math.ceil(INDENT + columns(labelOf(node)) * NAME_COLUMN + 12), height: 26 };
}

function outerSize(node: Node, within?: Size): Size {
  if (formOf(node) === "chip") return chipSize(node);
  const text = Math.max(columns(labelOf(node)) * NAME_COLUMN, captionOf(node).length * CAPTION_COLUMN);
  const width = Math.ceil(INDENT + text + (isGroup(node) ? 36 : 14));
  if (!within) return { width, height: isGroup(node) ? 54 : 44 };
  return { width: Math.max(width, within.width + 2 * FRAME.side), height: within.height + FRAME.top + FRAME.side };
}

/** Runs level through columns and bends only in the gaps between them, so it crosses no box. */
function pathOf(source: Shape, leave: number, passages: Passage[], enter: number, sink: Shape): string {
  let [x, y] = [leave, portOf(source)];
  let path = `M${source.x + source.width},${y}H${x}`;
  const forward = enter > leave;
  for (const next of [...(forward ? passages : []), { left: enter - 8, right: sink.x, y: portOf(sink) }]) {
    const reach = forward ? (next.left - x) / 2 : 60;
    path += `C${x + reach},${y} ${next.left - reach},${next.y} ${next.left},${next.y}H${next.right}`;
    [x, y] = [next.right, next.y];
  }
  return path;
}

/** A frame's own wires meet its heading, where they cannot be taken for a member's. */
function portOf({ form, y, height }: Shape): number {
  return y + (form === "frame" ? FRAME.top : height) / 2;
}
