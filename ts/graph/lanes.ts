// The layout for graphs that are too large for dagre. Boxes stand in a grid. A link that passes a column runs in a
// lane between two rows, so it never goes behind a box.
import type { Arrangement, Column, Size } from "./boxes.ts";
import type { Link } from "./layers.ts";

const LANE_GAP = 5;

/** The links of one box, which share a lane. It runs under `row`, through the columns from `first` to `last`. */
interface Lane {
  row: number;
  first: number;
  last: number;
  y: number;
}

/** Sets the boxes of each column in rows, each as nearly level with what it needs as its order allows. */
export function inGrid(sizes: Size[], indices: number[][], links: Link[], gap: Size): Arrangement {
  const rows = indices.reduce((most, { length }) => Math.max(most, length), 0);
  const needs = sizes.map((): number[] => []);
  for (const [from, to] of links) needs[to].push(from);
  const [columnOf, rowOf]: number[][] = [[], []];
  const heights: number[] = Array.from({ length: rows }, () => 0);
  let left = 0;
  const columns = indices.map((members, at): Column => {
    let next = 0;
    for (const [place, index] of members.entries()) {
      const placed = needs[index].filter((need) => columnOf[need] < at);
      const level = Math.round(placed.reduce((sum, need) => sum + rowOf[need], 0) / placed.length) || 0;
      const row = Math.max(next, Math.min(level, rows - members.length + place));
      [columnOf[index], rowOf[index], next] = [at, row, row + 1];
      heights[row] = Math.max(heights[row], sizes[index].height);
    }
    const right = left + members.reduce((most, index) => Math.max(most, sizes[index].width), 0);
    const column = { left, right };
    left = right + gap.width;
    return column;
  });

  const lanes = lanesOf(links, columnOf, rowOf);
  const under = heights.map((): Lane[] => []);
  for (const lane of new Set(lanes)) if (lane) under[lane.row].push(lane);
  let y = 0;
  const tops = heights.map((height, row) => {
    const top = y;
    if (height > 0) y += height + gap.height + spread(under[row], y + height + gap.height / 2);
    return top;
  });

  const boxes = sizes.map(({ height }, index) => {
    const column = columns[columnOf[index]];
    return { x: column.left, y: tops[rowOf[index]], width: column.right - column.left, height, column };
  });
  const passages = links.map((link, at) => {
    const [first, last] = link.map((end) => columnOf[end]).sort((a, b) => a - b);
    return lanes[at] ? [{ left: columns[first + 1].left, right: columns[last - 1].right, y: lanes[at].y }] : [];
  });
  return { boxes, passages, width: Math.max(0, left - gap.width), height: Math.max(0, y - gap.height) };
}

/** The lane of each link that passes a column: that of whichever of its ends has more such links. */
function lanesOf(links: Link[], columnOf: number[], rowOf: number[]): (Lane | undefined)[] {
  const isLong = ([from, to]: Link): boolean => Math.abs(columnOf[to] - columnOf[from]) > 1;
  // Links that leave a box and links that enter it never share a lane, which would join their other ends.
  const keys = ([from, to]: Link): number[] => [2 * from, 2 * to + 1];
  const counts = new Uint32Array(2 * columnOf.length);
  for (const link of links.filter(isLong)) for (const key of keys(link)) counts[key]++;
  const lanes = new Map<number, Lane>();
  return links.map((link) => {
    if (!isLong(link)) return undefined;
    const [leaving, entering] = keys(link);
    const key = counts[leaving] >= counts[entering] ? leaving : entering;
    const lane = lanes.get(key) ?? { row: rowOf[key >> 1], first: Infinity, last: 0, y: 0 };
    for (const end of link)
      [lane.first, lane.last] = [Math.min(lane.first, columnOf[end]), Math.max(lane.last, columnOf[end])];
    return (lanes.set(key, lane), lane);
  });
}

/** Gives lanes that overlap different heights from `top` down. Returns the room that they take. */
function spread(lanes: Lane[], top: number): number {
  const ends: number[] = [];
  for (const lane of lanes.sort((a, b) => a.first - b.first)) {
    const free = ends.findIndex((end) => end <= lane.first);
    const track = free < 0 ? ends.length : free;
    [ends[track], lane.y] = [lane.last, top + track * LANE_GAP];
  }
  return ends.length * LANE_GAP;
}
