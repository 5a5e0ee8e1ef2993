import { DEFINITIONS, drawShape, drawWire } from "./draw.ts";
import { compose } from "./scene.ts";
import { markup } from "./text.ts";
import { drawingCss, LIGHT } from "./theme.ts";
import type { View } from "./view.ts";

const MARGIN = 20;

/** A standalone picture. */
export function toSvg(view: View, title: string): string {
  const scene = compose(view);
  const [width, height] = [scene.width, scene.height].map((length) => Math.ceil(length) + 2 * MARGIN);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    `<title>${markup(title)}</title>`,
    `<style>${drawingCss(LIGHT)}</style>`,
    DEFINITIONS,
    `<rect class="paper" width="${width}" height="${height}"/>`,
    `<g transform="translate(${MARGIN},${MARGIN})">`,
    ...scene.wires.map(drawWire),
    ...[...scene.shapes.values()].map((shape) => drawShape(shape)),
    "</g>",
    "</svg>\n",
  ].join("\n");
}
