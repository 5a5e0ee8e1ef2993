import { arrange, grid, ROW_GAP } from "./arrange.ts";
import type { Arrangement, Box, Column, Passage, Size } from "./boxes.ts";
import type { Link } from "./layers.ts";
import { append, isGroup, type Edge, type Node } from "./model.ts";
import { captionOf, columns, labelOf } from "./text.ts";
import { distinct, edgeKey, type View } from "./view.ts";

/** A `card` has a name and a caption, a `chip` only a name, and a `frame` holds an unfolded group. */
export interface Shape extends Box {
  node: Node;
  form: "card" | "chip" | "frame";
  column: Column;
  /** The id of the frame that holds it. */
  frame?: string;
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
/** How far a wire swings out to turn round. */
const TURN = 24;
const FRAME = { side: 12, top: 46 };
/** A larger group takes several columns. */
const FAMILY_ROWS = 32;

/** Lays out the inside of each unfolded group, then the whole with each group as one box. */
export function compose(view: View): Scene {
  const groups = new Map<string, string>();
  for (const [group, members] of view.unfolded) for (const { id } of members) groups.set(id, group);
  const top = (id: string): string => groups.get(id) ?? id;
  const inner = new Map<string, Edge[]>();
  const isInner = ({ from, to }: Edge): boolean => groups.has(from) && groups.get(from) === groups.get(to);
  for (const edge of view.edges.filter(isInner)) append(inner, top(edge.to), edge);
  const insides = view.nodes.map(({ id }) => inside(view.unfolded.get(id), inner.get(id)));

  // A wire to a member would cross those that stand before it in the frame, so then it ends at the frame.
  const [behind, before] = [new Set<string>(), new Set<string>()];
  view.nodes.forEach(({ id }, index) => {
    const within = insides[index];
    view.unfolded.get(id)?.forEach((member, row) => {
      const { left, right } = within!.boxes[row].column;
      const isCrowded = !inner.has(id) && within!.boxes.at(-1)!.column.left > 0;
      if (isCrowded || left > 0) behind.add(member.id);
      if (isCrowded || right < within!.width) before.add(member.id);
    });
  });
  const toFrame = (edge: Edge): Edge =>
    isInner(edge)
      ? edge
      : { from: before.has(edge.from) ? top(edge.from) : edge.from, to: behind.has(edge.to) ? top(edge.to) : edge.to };
  const edges = behind.size === 0 ? view.edges : distinct(view.edges.map(toFrame));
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
      scene.shapes.set(member.id, { ...chip, node: member, form: "chip", frame: node.id });
    });
    within.passages.forEach((list, link) => {
      const placed = list.map((passage) => ({ ...moved(passage), y: passage.y + dy }));
      passages.set(edgeKey(inner.get(node.id)![link]), placed);
    });
  });

  scene.wires = edges.map(({ from, to }) => {
    const between = top(from) === top(to) ? { from, to } : { from: top(from), to: top(to) };
    const [source, sink] = [scene.shapes.get(from)!, scene.shapes.get(to)!];
    const boxes = [between.from, between.to].map((id) => scene.shapes.get(id)!);
    return { from, to, path: pathOf(source, sink, boxes, passages.get(edgeKey(between)) ?? []) };
  });
  return scene;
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
  const text = Math.max(columns(labelOf(node)) * NAME_COLUMN, columns(captionOf(node)) * CAPTION_COLUMN);
  const width = Math.ceil(INDENT + text + (isGroup(node) ? 36 : 14));
  if (!within) return { width, height: isGroup(node) ? 54 : 44 };
  return { width: Math.max(width, within.width + 2 * FRAME.side), height: within.height + FRAME.top + FRAME.side };
}

/**
 * Runs level through columns and bends only in the gaps between them, so it crosses no box. `first` and `last` are the
 * boxes that hold its ends. A wire that leads back, as between recursive functions, passes just above those.
 */
function pathOf(source: Shape, sink: Shape, [first, last]: Shape[], passages: Passage[]): string {
  let [x, y] = [first.column.right, portOf(source)];
  let path = `M${source.x + source.width},${y}H${x}`;
  const run = (from: number, to: number, level: number, turn: number = 0): void => {
    const [out, into] = turn === 0 ? [(x + from) / 2, (x + from) / 2] : [x + turn, from + turn];
    path += `C${out},${y} ${into},${level} ${from},${level}H${to}`;
    [x, y] = [to, level];
  };
  const isForward = last.column.left > x;
  if (isForward) for (const { left, right, y: level } of passages) run(left, right, level);
  else {
    run(first.column.right, first.column.left, first.y - ROW_GAP / 4, TURN);
    for (const { left, right, y: level } of passages) run(right, left, level);
    if (last.column.left < x) run(last.column.right, last.column.left, last.y - ROW_GAP / 4);
  }
  run(last.column.left - 8, sink.x, portOf(sink), isForward ? 0 : -TURN);
  return path;
}

/** A frame's own wires meet its heading, where they cannot be taken for a member's. */
function portOf({ form, y, height }: Shape): number {
  return y + (form === "frame" ? FRAME.top : height) / 2;
}
