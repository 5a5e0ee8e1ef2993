import { count } from "../../protocol/units.ts";
import type { PageData } from "../html.ts";
import { append, buildModel, countsOf, STATUSES, type Edge, type Model, type Node } from "../model.ts";
import { compose } from "../scene.ts";
import { STATUS_WORDS } from "../text.ts";
import { firstUnfolded, fold, type View } from "../view.ts";
import { Canvas } from "./canvas.ts";
import { byId, element, mark } from "./dom.ts";
import { showPanel } from "./panel.ts";
import { startSearch } from "./search.ts";

/** The page's state: which groups are unfolded, which node is chosen and what the search found. */
export class Viewer {
  readonly model: Model;
  readonly #canvas: Canvas = new Canvas(this);
  #unfolded: Set<string>;
  #view: View = { nodes: [], unfolded: new Map(), edges: [] };
  #chosen?: string;
  #found?: Node[];

  constructor({ graph, clusterBy, unfold }: PageData) {
    this.model = buildModel(graph, clusterBy);
    this.#unfolded = firstUnfolded(this.model, unfold);
  }

  start(): void {
    const actions: Record<string, () => void> = {
      "zoom-in": () => this.#canvas.zoomBy(1.5),
      "zoom-out": () => this.#canvas.zoomBy(1 / 1.5),
      fit: () => this.#canvas.fit(),
      "unfold-all": () => this.#refold(new Set(this.model.members.keys())),
      "fold-all": () => this.#refold(new Set()),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    for (const id of ["unfold-all", "fold-all"]) byId(id).hidden = this.model.members.size === 0;
    byId("empty").hidden = this.model.nodes.size > 0;
    byId("legend").append(...legend(this.model));
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(undefined));
    startSearch([...this.model.nodes.values()], this);
    this.#refold(this.#unfolded);
  }

  isFoldable(id: string): boolean {
    return this.model.members.has(id);
  }

  isUnfolded(id: string): boolean {
    return this.#unfolded.has(id);
  }

  toggle(id: string): void {
    if (!this.#unfolded.delete(id)) this.#unfolded.add(id);
    this.#refold(this.#unfolded, id);
  }

  choose(id: string | undefined): void {
    this.#chosen = id;
    showPanel(this, this.model.nodes.get(id ?? ""));
    this.#emphasise();
  }

  /** Chooses a node and brings it into view, unfolding its group if need be. */
  go(id: string): void {
    const group = this.model.groups.get(id);
    if (group !== undefined && !this.isUnfolded(group)) this.toggle(group);
    this.choose(id);
    this.#canvas.reveal(this.#shown(id)[0]);
  }

  found(nodes: Node[] | undefined): void {
    this.#found = nodes;
    this.#emphasise();
  }

  #refold(unfolded: Set<string>, anchor?: string): void {
    this.#unfolded = unfolded;
    this.#view = fold(this.model, unfolded);
    this.#canvas.show(compose(this.#view), anchor);
    this.choose(this.#chosen);
  }

  /** What stands for a node in the drawing. */
  #shown(id: string): string[] {
    const group = this.model.groups.get(id);
    return group !== undefined && !this.isUnfolded(group) ? [group] : [...(this.model.spread.get(id) ?? [id])];
  }

  #emphasise(): void {
    const starts = this.#chosen === undefined ? undefined : this.#shown(this.#chosen);
    const ids = this.#found?.flatMap(({ id }) => this.#shown(id)) ?? (starts && this.#lineage(starts));
    const lit = ids && new Set(ids.flatMap((id) => [id, this.model.groups.get(id) ?? id]));
    this.#canvas.emphasise({ chosen: starts?.[0], lit });
  }

  #lineage(starts: string[]): string[] {
    return [...this.#reach(starts, "from", "to"), ...this.#reach(starts, "to", "from")];
  }

  /** Follows edges one way. A frame's edges belong to each of its members, and a frame stands for them all. */
  #reach(starts: string[], near: keyof Edge, far: keyof Edge): Set<string> {
    const steps = new Map<string, string[]>();
    for (const edge of this.#view.edges) append(steps, edge[near], edge[far]);
    const reached = new Set(starts);
    const framesLeft = new Set(this.#view.unfolded.keys());
    for (const id of reached) {
      const group = this.model.groups.get(id) ?? "";
      for (const next of steps.get(id) ?? []) reached.add(next);
      if (framesLeft.delete(group)) for (const next of steps.get(group) ?? []) reached.add(next);
      for (const member of this.#view.unfolded.get(id) ?? []) reached.add(member.id);
    }
    return reached;
  }
}

/** Targets and members by state. A family counts for its members, whether or not the page holds them. */
function legend({ nodes, families }: Model): HTMLElement[] {
  const totals = new Map(STATUSES.map((status) => [status, 0]));
  for (const node of nodes.values()) {
    if (node.kind === "family") for (const [status, n] of countsOf(node)) totals.set(status, totals.get(status)! + n);
    else if (node.kind === "target" && node.status && !families.has(node.id)) {
      totals.set(node.status, totals.get(node.status)! + 1);
    }
  }
  return [...totals]
    .filter(([, share]) => share > 0)
    .map(([status, share]) => element("li", "", mark(status), `${count(share)} ${STATUS_WORDS[status]}`));
}
