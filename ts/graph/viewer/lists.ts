import { count } from "../../protocol/units.ts";
import type { Node } from "../model.ts";
import { labelOf, titleOf } from "../text.ts";
import { toneOf } from "../theme.ts";
import { button, element, mark } from "./dom.ts";

const FIRST_PAGE = 50;
const NEXT_PAGES = 500;

/** Fills a list with links to nodes. Those of a long list are added as the reader asks for them. */
export function fillList(list: HTMLElement, nodes: Node[], go: (id: string) => void): HTMLElement {
  const add = (from: number, to: number): void => {
    const items = nodes.slice(from, to).map((node) => nodeItem(node, go));
    list.append(...items);
    if (from > 0) items[0].querySelector("button")!.focus();
    if (to >= nodes.length) return;
    const rest = nodes.length - to;
    const words = rest > NEXT_PAGES ? `Show ${NEXT_PAGES} more of ${count(rest)}` : `Show the other ${count(rest)}`;
    const more = element(
      "li",
      "",
      button("more", () => (add(to, to + NEXT_PAGES), more.remove()), words),
    );
    list.append(more);
  };
  list.replaceChildren();
  add(0, FIRST_PAGE);
  return list;
}

function nodeItem(node: Node, go: (id: string) => void): HTMLElement {
  const link = button("link", () => go(node.id), mark(toneOf(node)), element("span", "", labelOf(node)));
  link.title = titleOf(node);
  return element("li", "", link);
}
