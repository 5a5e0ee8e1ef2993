import { escapeHtml } from "./escape.ts";

const ELEMENT_NODE = 1;
const TEXT_NODE = 3;
const VOID_TAGS = new Set(["area", "br", "col", "hr", "img", "input", "source", "wbr"]);

/** Whether a value is a DOM element. Data that only looks like one has no methods. */
export function isElement(value: unknown): value is Element {
  const element = value as Partial<Element> | null | undefined;
  return element?.nodeType === ELEMENT_NODE && typeof element.getAttribute === "function";
}

/**
 * A node as markup on one line. `outerHTML` would not do: linkedom writes the text of a `title`, where Plot puts data
 * for tooltips, without escaping it.
 */
export function markupOf(node: Node, inSvg: boolean = false): string {
  if (!isElement(node)) return node.nodeType === TEXT_NODE ? escapeLine(node.textContent ?? "") : "";
  const tag = node.localName;
  const attributes = [...node.attributes].filter(({ name, value }) => !(name.endsWith("href") && isScriptUrl(value)));
  const open = `<${tag}${attributes.map(({ name, value }) => ` ${name}="${escapeLine(value)}"`).join("")}>`;
  if (VOID_TAGS.has(tag)) return open;
  // Outside SVG, a style's text is raw: entities are not decoded there.
  if (tag === "style" && !inSvg)
    return `${open}${node.textContent.replaceAll("<", "\\3c ").replace(/\s+/g, " ")}</style>`;
  return `${open}${[...node.childNodes].map((child) => markupOf(child, inSvg || tag === "svg")).join("")}</${tag}>`;
}

function escapeLine(text: string): string {
  return escapeHtml(text).replace(/\r\n?|\n/g, "&#10;");
}

/** Whether following a link would run code. */
export function isScriptUrl(url: string): boolean {
  return URL.canParse(url) && new URL(url).protocol === "javascript:";
}
