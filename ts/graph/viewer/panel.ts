import { bytes, count, duration } from "../../protocol/units.ts";
import type { Place } from "../../protocol/errors.ts";
import type { Reason, Status } from "../../protocol/results.ts";
import { byUrgency, countsOf, isGroup, sizeOf, statusOf, type Edge, type Model, type Node } from "../model.ts";
import { printable, STATUS_WORDS, titleOf } from "../text.ts";
import { toneOf } from "../theme.ts";
import { finestEdges } from "../view.ts";
import { button, byId, element, mark } from "./dom.ts";
import type { Filter } from "./legend.ts";
import { codeBlock, diffBlock, errorBlock, placeText } from "./listings.ts";
import { fillList } from "./lists.ts";

const NOT_HELD = "To include them, raise --max-members.";
const WHY: Record<Status, string> = {
  current: "Why it last ran",
  maybe: "Why it may run",
  outdated: "Why it is outdated",
  new: "Why it will run",
  failed: "Why it will run",
};

/** What the panel asks of the viewer. */
export interface PanelHost {
  readonly model: Model;
  isUnfolded(id: string): boolean;
  toggle(id: string): void;
  escape(): void;
  go(id: string): void;
}

/** Shows the details of a node beside the drawing, or else what a filter found, or else hides the panel. */
export function showPanel(host: PanelHost, node: Node | undefined, filter: Filter | undefined): void {
  const panel = byId("panel");
  const focused = panel.contains(document.activeElement) ? document.activeElement : undefined;
  const content = node ? details(host, node) : filter ? listing(host, filter) : undefined;
  const close = button("close", () => host.escape(), "×");
  close.ariaLabel = "Close";
  panel.hidden = content === undefined;
  panel.replaceChildren(close, ...(content ?? []));
  panel.scrollTop = 0;
  // What had the focus is gone.
  const heir = focused?.matches(".action") ? panel.querySelector<HTMLElement>(".action") : undefined;
  if (focused) (content ? (heir ?? panel) : byId("canvas")).focus();
}

function listing(host: PanelHost, { label, nodes, total }: Filter): HTMLElement[] {
  const missing = total - nodes.filter((node) => !isGroup(node) || node.edited).length;
  const note =
    missing > 0 ? [element("p", "note", `This page does not hold ${count(missing)} of them. ${NOT_HELD}`)] : [];
  return [element("h2", "", label), fillList(element("ul", "links"), nodes, (id) => host.go(id)), ...note];
}

function details(host: PanelHost, node: Node): HTMLElement[] {
  const { nodes, families, members } = host.model;
  const family = nodes.get(families.get(node.id) ?? "");
  const { code, report } = node.code === undefined && family ? family : node;
  const reasons = (node.reasons ?? []).map((reason) => reasonItem(reason, diffOf(host.model, reason, family)));
  return [
    element("p", "kind", family ? "member" : report ? "report" : node.kind),
    element("h2", "", mark(toneOf(node)), element("span", "", titleOf(node))),
    facts(node, node.place ?? family?.place),
    ...folding(host, node),
    ...section(isGroup(node) ? "First error" : "Error", node.error && errorBlock(node.error)),
    ...section("What changed", node.diff && diffBlock(node.diff)),
    ...section(WHY[statusOf(node) ?? "outdated"], reasons.length > 0 && element("ul", "reasons", ...reasons)),
    ...(report ? [] : section("Code", code && codeBlock(code, "typescript"))),
    ...links(host, "Family", family ? [family] : []),
    ...links(host, "Needs", neighbours(host.model, node, "to", "from")),
    ...links(host, "Needed by", neighbours(host.model, node, "from", "to")),
    ...links(host, "Members", byUrgency(members.get(node.id) ?? [])),
    ...(report ? section("Source", code && codeBlock(code, "markdown")) : []),
  ];
}

/** A diff is in the graph once: on the function or file that was edited, or else on the target's or family's reason. */
function diffOf({ nodes }: Model, { kind, subject, message, place, diff }: Reason, family?: Node): string | undefined {
  if (kind === "file") return nodes.get(`file:${subject}`)?.diff;
  const isIt = (node: Node): boolean =>
    node.name === subject && node.place?.file === place?.file && node.place?.line === place?.line;
  const edited = kind === "function" ? [...nodes.values()].find((node) => node.diff && isIt(node)) : undefined;
  return diff ?? edited?.diff ?? family?.reasons?.find((reason) => reason.message === message)?.diff;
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
    ["State", counts.join(", ") || (status ? STATUS_WORDS[status] : node.edited && "edited")],
    ["Time", node.seconds !== undefined && duration(node.seconds)],
    ["Size", node.size !== undefined && bytes(node.size)],
    ["Source", place && placeText(place)],
    [
      "Items",
      node.axes &&
        Object.entries({ ...node.axes, ...node.items })
          .map(axisText)
          .join(node.items ? "\n" : ", "),
    ],
  ];
  const cells = rows.flatMap(([term, text]) => (text ? [element("dt", "", term), element("dd", "", text)] : []));
  return element("dl", "", ...cells);
}

function folding(host: PanelHost, node: Node): HTMLElement[] {
  if (!isGroup(node) || host.model.spread.get(node.id)?.has(node.id) === false) return [];
  const held = host.model.members.get(node.id)?.length ?? 0;
  const missing = host.model.spread.has(node.id) ? 0 : sizeOf(node) - held;
  return [
    ...(held > 0 ? [button("action", () => host.toggle(node.id), host.isUnfolded(node.id) ? "Fold" : "Unfold")] : []),
    ...(missing > 0
      ? [element("p", "note", `This page does not hold ${count(missing)} of its members. ${NOT_HELD}`)]
      : []),
  ];
}

function links(host: PanelHost, heading: string, nodes: Node[]): HTMLElement[] {
  return section(heading, nodes.length > 0 && fillList(element("ul", "links"), nodes, (id) => host.go(id)));
}

function section(heading: string, content: HTMLElement | false | "" | undefined): HTMLElement[] {
  return content ? [element("h3", "", heading), content] : [];
}

function reasonItem({ message, place }: Reason, diff: string | undefined): HTMLElement {
  const where = place ? [" ", element("span", "note", placeText(place))] : [];
  return element("li", "", printable(message), ...where, ...(diff ? [diffBlock(diff)] : []));
}

function axisText([axis, value]: [string, unknown]): string {
  return printable(`${axis} = ${String(value)}`);
}
