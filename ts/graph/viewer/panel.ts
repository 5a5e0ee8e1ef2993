import { bytes, count, duration } from "../../protocol/units.ts";
import hljs from "highlight.js/lib/core";
import typescript from "highlight.js/lib/languages/typescript";
import type { Place } from "../../protocol/errors.ts";
import type { Reason, Status } from "../../protocol/results.ts";
import { countsOf, isGroup, sizeOf, statusOf, type Edge, type Model, type Node } from "../model.ts";
import { printable, STATUS_WORDS, titleOf } from "../text.ts";
import { toneOf } from "../theme.ts";
import { finestEdges } from "../view.ts";
import { button, byId, element, mark, nodeItem } from "./dom.ts";

const MOST_LISTED = 50;
/** Colouring a longer text would make a click feel slow. */
const MOST_COLOURED = 50_000;
const WHY: Record<Status, string> = {
  current: "Why it last ran",
  maybe: "Why it may run",
  outdated: "Why it is outdated",
  new: "Why it will run",
  failed: "Why it will run",
};

hljs.registerLanguage("typescript", typescript);

/** What the panel asks of the viewer. */
export interface PanelHost {
  readonly model: Model;
  isUnfolded(id: string): boolean;
  toggle(id: string): void;
  choose(id: string | undefined): void;
  go(id: string): void;
}

/** Shows the details of a node beside the drawing, or hides the panel. */
export function showPanel(host: PanelHost, node: Node | undefined): void {
  const panel = byId("panel");
  panel.hidden = node === undefined;
  if (!node) return;
  const { nodes, families, members } = host.model;
  const family = nodes.get(families.get(node.id) ?? "");
  const close = button("close", () => host.choose(undefined), "×");
  close.ariaLabel = "Close";
  panel.replaceChildren(
    close,
    element("p", "kind", family ? "member" : node.kind),
    element("h2", "", mark(toneOf(node)), element("span", "", titleOf(node))),
    facts(node, node.place ?? family?.place),
    ...folding(host, node),
    ...section(WHY[statusOf(node) ?? "outdated"], (node.reasons ?? []).map(reasonItem), "reasons"),
    ...code(node.code ?? family?.code),
    ...links(host, "Family", family ? [family] : []),
    ...links(host, "Needs", neighbours(host.model, node, "to", "from")),
    ...links(host, "Needed by", neighbours(host.model, node, "from", "to")),
    ...links(host, "Members", members.get(node.id) ?? []),
  );
  panel.scrollTop = 0;
}

/** A member also has the edges of its whole family. */
function neighbours(model: Model, { id }: Node, near: keyof Edge, far: keyof Edge): Node[] {
  const family = model.families.get(id);
  const edges = family === undefined ? model.edges : finestEdges(model);
  const ids = new Set(edges.filter((edge) => edge[near] === id || edge[near] === family).map((edge) => edge[far]));
  // A family that is listed stands for its members.
  return [...ids].filter((other) => !ids.has(model.families.get(other)!)).map((other) => model.nodes.get(other)!);
}

function facts(node: Node, place?: Place): HTMLElement {
  const status = statusOf(node);
  const counts = countsOf(node).map(([state, share]) => `${count(share)} ${STATUS_WORDS[state]}`);
  const rows: [string, string | false | undefined][] = [
    ["State", counts.join(", ") || (status && STATUS_WORDS[status])],
    ["Time", node.seconds !== undefined && duration(node.seconds)],
    ["Size", node.size !== undefined && bytes(node.size)],
    ["Source", place && placeText(place)],
    ["Axes", node.axes && Object.entries(node.axes).map(axisText).join(", ")],
  ];
  const cells = rows.flatMap(([term, text]) => (text ? [element("dt", "", term), element("dd", "", text)] : []));
  return element("dl", "", ...cells);
}

function folding(host: PanelHost, node: Node): HTMLElement[] {
  if (!isGroup(node) || host.model.spread.get(node.id)?.has(node.id) === false) return [];
  if (host.model.members.has(node.id)) {
    return [button("action", () => host.toggle(node.id), host.isUnfolded(node.id) ? "Fold" : "Unfold")];
  }
  const note = "This page does not hold its members. To include them, raise --max-members.";
  return sizeOf(node) > 0 ? [element("p", "note", note)] : [];
}

function code(text: string | undefined): HTMLElement[] {
  if (!text) return [];
  const block = element("pre", "", text);
  // highlight.js escapes the text that it marks up.
  if (text.length <= MOST_COLOURED) block.innerHTML = hljs.highlight(text, { language: "typescript" }).value;
  return [element("h3", "", "Code"), block];
}

function links(host: PanelHost, heading: string, nodes: Node[]): HTMLElement[] {
  const items = nodes.slice(0, MOST_LISTED).map((node) => nodeItem(node, (id) => host.go(id)));
  if (nodes.length > MOST_LISTED) items.push(element("li", "note", `and ${count(nodes.length - MOST_LISTED)} more`));
  return section(heading, items, "links");
}

function section(heading: string, items: HTMLElement[], className: string): HTMLElement[] {
  return items.length > 0 ? [element("h3", "", heading), element("ul", className, ...items)] : [];
}

function reasonItem({ message, place }: Reason): HTMLElement {
  return element("li", "", printable(message), ...(place ? [" ", element("span", "note", placeText(place))] : []));
}

function placeText({ file, line }: Place): string {
  return printable(`${file}:${line}`);
}

function axisText([axis, value]: [string, unknown]): string {
  return printable(`${axis} = ${String(value)}`);
}
