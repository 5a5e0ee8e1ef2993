import { count } from "../../protocol/units.ts";
import type { Node } from "../model.ts";
import { titleOf } from "../text.ts";
import { byId, element } from "./dom.ts";
import { fillList } from "./lists.ts";

/** What the search box tells the viewer. */
export interface SearchHost {
  /** The nodes that match, or `undefined` once the box is empty. */
  found(nodes: Node[] | undefined): void;
  go(id: string): void;
}

/** Wires the search box. It matches any part of a name in any case, also inside folded families. */
export function startSearch(nodes: Node[], host: SearchHost): void {
  const [input, list] = [byId<HTMLInputElement>("search"), byId("matches")];
  const box = input.parentElement!;
  const names = nodes.map((node) => titleOf(node).toLowerCase());
  const leave = (): void => {
    byId("canvas").focus();
    input.value = "";
    update();
  };
  const update = (): void => {
    const query = input.value.trim().toLowerCase();
    list.hidden = query === "";
    if (query === "") return host.found(undefined);
    // Of the names that hold the query, the shortest is the closest to it.
    const found = nodes.filter((_, at) => names[at].includes(query)).toSorted((a, b) => a.name.length - b.name.length);
    fillList(list, found, (id) => (leave(), host.go(id))).append(summary(found.length));
    host.found(found);
  };
  input.addEventListener("input", update);
  input.addEventListener("focus", () => (list.hidden = input.value.trim() === ""));
  // The matches stay lit in the drawing while the box has its text.
  box.addEventListener("focusout", ({ relatedTarget }) => {
    if (!box.contains(relatedTarget as Element | null)) list.hidden = true;
  });
  // Not every browser gives the focus to a button that is pressed.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    const stops: HTMLElement[] = [input, ...(list.hidden ? [] : list.querySelectorAll("button"))];
    const at = stops.indexOf(event.target as HTMLElement);
    if (event.key === "Escape") leave();
    else if (event.key === "Enter" && at === 0) stops[1]?.click();
    else if (event.key === "ArrowDown" || event.key === "ArrowUp")
      stops[at + (event.key === "ArrowUp" ? -1 : 1)]?.focus();
    else return;
    event.preventDefault();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && input.value !== "") leave();
    else if (event.key === "/" && event.target !== input) {
      event.preventDefault();
      input.focus();
      input.select();
    }
  });
}

function summary(matches: number): HTMLElement {
  return element("li", "note", matches === 1 ? "1 match" : `${matches === 0 ? "No" : count(matches)} matches`);
}
