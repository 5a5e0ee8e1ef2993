import type { Status } from "../protocol/results.ts";
import { countsOf, isGroup, sizeOf } from "./model.ts";
import { INDENT, type Shape, type Wire } from "./scene.ts";
import { captionOf, labelOf, markup, titleOf } from "./text.ts";
import { toneOf, type Tone } from "./theme.ts";

/** Marks are paths around (0, 0), so they need no font and tell states apart without colour. */
const SIGNS: Record<Status | "edited", string> = {
  current: "M-3,0.2l2.2,2.3l3.8,-4.6",
  outdated: "M0,-3.4v3.8M0,3.3v.1",
  maybe: "M-2,-1.7a2,2 0 1 1 2,2v.4M0,3.5v.1",
  new: "M-3,0h6M0,-3v6",
  failed: "M-2.5,-2.5l5,5m0,-5l-5,5",
  edited: "M-3,3l.5,-2.2l3.7,-3.7l1.7,1.7l-3.7,3.7z",
};
const ICONS = {
  function: "M-4,6q3,1 3.5,-3l1,-6q.5,-4 3.5,-3M-3,-1.5h6",
  file: "M-4.5,-6h5.5l3.5,3.5v8.5h-9zM1,-6v3.5h3.5",
};

/** The arrowhead that wires refer to. */
export const DEFINITIONS: string =
  '<defs><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" ' +
  'markerUnits="userSpaceOnUse" orient="auto"><path d="M0,0L8,4L0,8z"/></marker></defs>';

/** The mark of a tone, centred on a point. Its parent's class colours it. */
export function drawMark(tone: Tone, x: number, y: number): string {
  const at = `transform="translate(${x},${y})"`;
  if (tone === "function" || tone === "file") return `<path class="line" ${at} d="${ICONS[tone]}"/>`;
  return `<circle class="solid" cx="${x}" cy="${y}" r="7"/><path class="sign" ${at} d="${SIGNS[tone]}"/>`;
}

/** One `<path>`. */
export function drawWire({ path }: Wire): string {
  return `<path class="wire" d="${path}" marker-end="url(#arrow)"/>`;
}

/** One `<g>`. With `foldable` it gets the button that folds and unfolds it. */
export function drawShape(shape: Shape, foldable: boolean = false): string {
  const { node, form, x, y } = shape;
  const tone = toneOf(node);
  const caption = form === "chip" ? "" : captionOf(node);
  const middle = caption ? 15 : shape.height / 2;
  return [
    `<g class="node ${form} ${tone}" data-kind="${node.kind}" transform="translate(${x},${y})">`,
    `<title>${markup(titleOf(node))}</title>`,
    drawBody(shape),
    drawMark(node.kind === "function" || node.kind === "file" ? node.kind : tone, 16, middle),
    `<text class="name" x="${INDENT}" y="${middle + 4}">${markup(labelOf(node))}</text>`,
    caption && `<text class="caption" x="${INDENT}" y="34">${markup(caption)}</text>`,
    form === "card" && isGroup(node) ? drawCounts(shape) : "",
    node.edited ? `<g class="edited badge">${drawMark("edited", shape.width - 2, 2)}</g>` : "",
    foldable ? drawToggle(shape) : "",
    "</g>",
  ].join("");
}

function drawBody({ node, form, width, height }: Shape): string {
  const radius = node.kind === "function" ? height / 2 : node.kind === "file" ? 2 : 7;
  const sheet = (offset: number): string =>
    `<rect class="body" x="${offset}" y="${offset}" width="${width}" height="${height}" rx="${radius}"/>`;
  return form === "card" && isGroup(node) ? sheet(4) + sheet(0) : sheet(0);
}

/** A bar of the members' states, in which even one member of a million shows. */
function drawCounts({ node, width, height }: Shape): string {
  const counts = countsOf(node);
  const least = 3;
  const room = width - 20 - counts.length * least;
  let x = 10;
  const bars = counts.map(([status, count]) => {
    const length = least + (room * count) / sizeOf(node);
    const place = `x="${x.toFixed(1)}" y="${height - 12}" width="${length.toFixed(1)}"`;
    x += length;
    return `<rect class="block ${status}" ${place} height="4"/>`;
  });
  return bars.join("");
}

function drawToggle({ form, width }: Shape): string {
  const sign = form === "frame" ? "M-4,0h8" : "M-4,0h8M0,-4v8";
  const title = `<title>${form === "frame" ? "Fold" : "Unfold"}</title>`;
  const button = `<rect x="-9" y="-9" width="18" height="18" rx="5"/><path d="${sign}"/>`;
  return `<g class="toggle" transform="translate(${width - 16},15)">${title}${button}</g>`;
}
