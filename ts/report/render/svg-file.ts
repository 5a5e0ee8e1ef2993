// svg(): a drawing as a file of its own. Unlike a page it is XML, and can hold no HTML.
import { withDom } from "./dom.ts";
import { isElement, isScriptUrl } from "./markup.ts";

const NAMESPACES = { xmlns: "http://www.w3.org/2000/svg", "xmlns:xlink": "http://www.w3.org/1999/xlink" };
const TEXT_NODES = [3, 4];
const FONT = 'font-family="system-ui, sans-serif"';
/** Font sizes for the text around a figure. A letter is taken as 0.6 of that wide. */
const SIZES: Record<string, number | undefined> = { h2: 18, h3: 14, figcaption: 12 };
const SWATCH = { size: 15, font: 10, gap: 5, margin: 10, line: 22 };

type Attributes = Record<string, string | number>;

/** A strip of a figure. */
interface Block {
  height: number;
  at(y: number): string;
}

/** XML has no way to write most control characters, or half of a surrogate pair. */
function escapeXml(text: string): string {
  const legal = text.toWellFormed().replace(/[^\t\n\r -\uFFFD\u{10000}-\u{10FFFF}]/gu, "\uFFFD");
  return legal.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

function xmlOf(node: Node, added: Attributes = {}): string {
  if (!isElement(node)) return TEXT_NODES.includes(node.nodeType) ? escapeXml(node.textContent ?? "") : "";
  const own = [...node.attributes].filter(({ name, value }) => !(name.endsWith("href") && isScriptUrl(value)));
  const all = { ...Object.fromEntries(own.map(({ name, value }) => [name, value])), ...added };
  const attributes = Object.entries(all).map(([name, value]) => ` ${name}="${escapeXml(String(value))}"`);
  const content = [...node.childNodes].map((child) => xmlOf(child)).join("");
  return `<${node.localName}${attributes.join("")}>${content}</${node.localName}>`;
}

function sizeOf(svg: Element, side: "width" | "height"): number {
  const box = svg.getAttribute("viewBox")?.split(/[\s,]+/)[side === "width" ? 2 : 3];
  return Number(svg.getAttribute(side)) || Number(box) || 0;
}

function text(content: string, x: number, y: number, size: number, isBold: boolean = false): string {
  const weight = isBold ? ' font-weight="bold"' : "";
  return `<text x="${x}" y="${y}" ${FONT} font-size="${size}"${weight}>${escapeXml(content)}</text>`;
}

function paragraph(element: Element, width: number): Block {
  const size = SIZES[element.localName] ?? SWATCH.font;
  const lines: string[] = [];
  for (const word of element.textContent.split(/\s+/).filter(Boolean)) {
    const fits = lines.length > 0 && (lines.at(-1)!.length + 1 + word.length) * 0.6 * size <= width;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  const step = Math.round(1.4 * size);
  const at = (y: number): string =>
    lines.map((line, row) => text(line, 0, y + row * step + size, size, element.localName === "h2")).join("");
  return { height: lines.length * step + 4, at };
}

/** Plot's legend of categories: small drawings, each followed by its label, in lines. */
function swatches(icons: Element[], width: number): Block {
  let [x, line] = [0, 0];
  const placed = icons.map((icon) => {
    const [label, iconWidth] = [icon.parentElement!.textContent.trim(), sizeOf(icon, "width") || SWATCH.size];
    const span = iconWidth + SWATCH.gap + Math.ceil(0.6 * SWATCH.font * label.length) + SWATCH.margin;
    if (x > 0 && x + span > width) [x, line] = [0, line + 1];
    const [left, top] = [(x += span) - span, line * SWATCH.line + 4];
    return (y: number): string =>
      xmlOf(icon, { x: left, y: y + top, overflow: "visible" }) +
      text(label, left + iconWidth + SWATCH.gap, y + top + 11, SWATCH.font);
  });
  return { height: (line + 1) * SWATCH.line + 4, at: (y) => placed.map((draw) => draw(y)).join("") };
}

function blocksOf(element: Element, width: number): Block[] {
  if (element.localName === "style") return [];
  if (element.localName === "svg") {
    const size = { width: sizeOf(element, "width"), height: sizeOf(element, "height") };
    return [{ height: size.height, at: (y) => xmlOf(element, { y, ...size }) }];
  }
  const drawings = [...element.querySelectorAll("svg")];
  if (drawings.length === 0) return [paragraph(element, width)];
  if (/-swatches\b/.test(element.getAttribute("class") ?? "")) return [swatches(drawings, width)];
  return [...element.children].flatMap((child) => blocksOf(child, width));
}

/** Plot puts a drawing with a title, a legend or a caption in an HTML figure. Its parts are stacked in one SVG. */
function figure(element: Element): string {
  const widest = Math.max(...[...element.querySelectorAll("svg")].map((svg) => sizeOf(svg, "width")));
  const width = widest > SWATCH.size ? widest : 640;
  let height = 0;
  const content = blocksOf(element, width).map((block) => block.at((height += block.height) - block.height));
  const attributes = Object.entries({ ...NAMESPACES, width, height, viewBox: `0 0 ${width} ${height}` });
  return `<svg ${attributes.map(([name, value]) => `${name}="${value}"`).join(" ")}>${content.join("")}</svg>`;
}

/** `draw` may return an element or a d3 selection, and may be async. */
export async function drawSvg(draw: () => unknown): Promise<string> {
  if (typeof draw !== "function") throw new TypeError("svg() takes a function, as in svg(() => Plot.plot(…)).");
  return withDom(async () => {
    const drawn = (await draw()) as { node?: () => unknown } | undefined;
    const element = typeof drawn?.node === "function" ? drawn.node() : drawn;
    const svg = isElement(element) && ((element.closest("svg") as Element | null) ?? element);
    if (!svg || (svg.localName !== "svg" && !svg.querySelector("svg"))) {
      throw new TypeError(
        'The function of svg() must return an <svg> element, as Plot.plot() and d3.create("svg") do.',
      );
    }
    return `${svg.localName === "svg" ? xmlOf(svg, NAMESPACES) : figure(svg)}\n`;
  });
}
