import { tableKindOf } from "../../values/tables/recognise.ts";
import { isElement, markupOf } from "./markup.ts";
import { type Table, type TableOptions, tableOf } from "./table.ts";
import { textOf } from "./text.ts";

/** How a value appears. A `drawing` is escaped markup on one line; an `image` is a data URL of SVG. */
export type Display =
  | Table
  | { kind: "text" | "error"; text: string }
  | { kind: "markdown"; text: string }
  | { kind: "image"; url: string; svg: string }
  | { kind: "drawing"; markup: string };

const SVG_TEXT = /^\s*(?:<\?xml[^>]*>\s*|<!DOCTYPE[^>]*>\s*|<!--[^>]*>\s*)*<svg[\s>][^]*<\/svg>\s*$/;

/** The display of a chunk's last value. An array that holds pictures or tables has one for each item. */
export function blockDisplays(value: unknown, options: TableOptions): Display[] {
  if (value === undefined) return [];
  if (Array.isArray(value) && hasBlocks(value)) return value.flatMap((item) => blockDisplays(item, options));
  if (isSvgText(value)) return [svgImage(value)];
  return [drawing(value) ?? tableOf(value, options) ?? { kind: "text", text: textOf(value, 88) }];
}

/** With `output: asis`, a string is Markdown, and an array that is not a table is its items one after another. */
export function asisDisplays(value: unknown, options: TableOptions): Display[] {
  if (typeof value === "string" && !isSvgText(value)) return [{ kind: "markdown", text: value }];
  if (!Array.isArray(value)) return value === null ? [] : blockDisplays(value, options);
  const table = hasBlocks(value) ? undefined : tableOf(value, options);
  return table ? [table] : value.flatMap((item) => asisDisplays(item, options));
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
  return { kind: "image", url: `data:image/svg+xml;base64,${Buffer.from(declared.trim()).toString("base64")}`, svg };
}

function isSvgText(value: unknown): value is string {
  return typeof value === "string" && SVG_TEXT.test(value);
}

function hasBlocks(items: unknown[]): boolean {
  const isBlock = (item: unknown): boolean => isElement(item) || isSvgText(item) || tableKindOf(item) !== undefined;
  return items.some((item) => isBlock(item) || (Array.isArray(item) && item.some(isBlock)));
}

function drawing(value: unknown): Display | undefined {
  return isElement(value) ? { kind: "drawing", markup: markupOf(value) } : undefined;
}
