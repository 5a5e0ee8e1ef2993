import { isElement, markupOf } from "./markup.ts";
import { type Table, tableOf } from "./table.ts";
import { textOf } from "./text.ts";

/** How a value appears. A `drawing` is escaped markup on one line; an `image` is a data URL. */
export type Display =
  Table | { kind: "text"; text: string } | { kind: "image"; url: string } | { kind: "drawing"; markup: string };

const DEFAULT_ROWS = 1000;
const SVG_TEXT = /^\s*(?:<\?xml[^>]*>\s*|<!DOCTYPE[^>]*>\s*|<!--[^>]*>\s*)*<svg[\s>][^]*<\/svg>\s*$/;

/** The display of a chunk's last value. */
export function blockDisplay(value: unknown, rows: number = DEFAULT_ROWS): Display | undefined {
  if (value === undefined) return undefined;
  if (typeof value === "string" && SVG_TEXT.test(value)) return svgImage(value);
  return drawing(value) ?? tableOf(value, rows) ?? { kind: "text", text: textOf(value, 88) };
}

/** The display of an inline value. A list of primitives reads as `a, b, c`. */
export function inlineDisplay(value: unknown): Display {
  const items = Array.isArray(value) && value.every((item) => Object(item) !== item) ? value : [value];
  return drawing(value) ?? { kind: "text", text: items.map((item) => textOf(item, Infinity)).join(", ") };
}

/** SVG text as an image, in which a browser runs no script and loads nothing. */
export function svgImage(svg: string): Extract<Display, { kind: "image" }> {
  const declared = /<svg[^>]*\sxmlns\s*=/.test(svg)
    ? svg
    : svg.replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"');
  return { kind: "image", url: `data:image/svg+xml;base64,${Buffer.from(declared.trim()).toString("base64")}` };
}

function drawing(value: unknown): Display | undefined {
  return isElement(value) ? { kind: "drawing", markup: markupOf(value) } : undefined;
}
