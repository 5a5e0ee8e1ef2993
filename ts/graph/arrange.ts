import { graphlib, layout } from "@dagrejs/dagre";
import type { Arrangement, Column, Passage, Size } from "./boxes.ts";
import { inGrid } from "./lanes.ts";
import { layersOf, type Link } from "./layers.ts";

const COLUMN_GAP = 64;
export const ROW_GAP = 14;
/** dagre's time grows faster than the boxes plus the columns that links cross, and it recurses along chains. */
const DAGRE_LIMIT = 800;

/** Lays boxes out with dagre or, when that would take seconds, in a grid. */
export function arrange(sizes: Size[], links: Link[]): Arrangement {
  const { layers, span } = layersOf(sizes.length, links);
  if (links.length > 0 && sizes.length + span <= DAGRE_LIMIT) return withDagre(sizes, links);
  const rows = Math.max(20, Math.ceil(2 * Math.sqrt(sizes.length)));
  const columns = layers.flatMap((layer) => wrap(layer, rows));
  return inGrid(sizes, columns, links, { width: COLUMN_GAP, height: ROW_GAP });
}

/** Lays unlinked boxes out in their order, in columns of at most `rows`. */
export function grid(sizes: Size[], rows: number): Arrangement {
  return inGrid(sizes, wrap([...sizes.keys()], rows), [], { width: 8, height: 6 });
}

function wrap(indices: number[], most: number): number[][] {
  const count = Math.ceil(indices.length / most);
  const rows = Math.ceil(indices.length / count);
  return Array.from({ length: count }, (_, column) => indices.slice(column * rows, (column + 1) * rows));
}

/** dagre puts equally good boxes last first, so its result is turned upside down. */
function withDagre(sizes: Size[], links: Link[]): Arrangement {
  const graph = new graphlib.Graph();
  graph.setGraph({ rankdir: "LR", ranksep: COLUMN_GAP, nodesep: ROW_GAP, edgesep: ROW_GAP });
  sizes.forEach(({ width, height }, index) => graph.setNode(`${index}`, { width, height }));
  for (const [from, to] of links) graph.setEdge(`${from}`, `${to}`, {});
  layout(graph);

  const centres = sizes.map((_, index) => graph.node(`${index}`) as { x: number; y: number });
  const columns = new Map<number, Column>();
  centres.forEach(({ x }, index) => {
    const half = Math.max(sizes[index].width / 2, x - (columns.get(x)?.left ?? x));
    columns.set(x, { left: x - half, right: x + half });
  });
  const passages = links.map(([from, to]) => {
    const points = (graph.edge(`${from}`, `${to}`).points as { x: number; y: number }[]).slice(1, -1);
    return points.filter(({ x }) => columns.has(x)).map(({ x, y }) => ({ ...columns.get(x)!, y: -y }));
  });
  const boxes = centres.map(({ x, y }, index) => {
    const { width, height } = sizes[index];
    const column = columns.get(x)!;
    return { x: column.left, y: -y - height / 2, width, height, column };
  });
  return fitted(boxes, passages);
}

/** Moves the highest box or passage to 0, and measures the whole. */
function fitted(boxes: Arrangement["boxes"], passages: Passage[][]): Arrangement {
  const parts: { y: number; height?: number }[] = [...boxes, ...passages.flat()];
  const top = Math.min(...parts.map(({ y }) => y));
  for (const part of parts) part.y -= top;
  const width = Math.max(...boxes.map(({ column }) => column.right));
  return { boxes, passages, width, height: Math.max(...parts.map(({ y, height = 0 }) => y + height)) };
}
