import type { PageData } from "../html.ts";
import { append, buildModel, statusOf, type Edge, type Model, type Node } from "../model.ts";
import { compose, type Shape } from "../scene.ts";
import { STATUS_WORDS, titleOf } from "../text.ts";
import { firstUnfolded, fold, type View } from "../view.ts";
import { Canvas } from "./canvas.ts";
import { byId } from "./dom.ts";
import { startKeys } from "./keys.ts";
import { type Filter, showFilter, startLegend } from "./legend.ts";
import { showPanel } from "./panel.ts";
import { startSearch } from "./search.ts";

/** The page's state: which groups are unfolded, which node is chosen and what the search or a filter found. */
export class Viewer {
  readonly model: Model;
  readonly canvas: Canvas = new Canvas(this);
  #unfolded: Set<string>;
  #view: View = { nodes: [], unfolded: new Map(), edges: [] };
  #chosen?: string;
  #found?: Node[];
  #filter?: Filter;

  constructor({ graph, clusterBy, unfold }: PageData) {
    this.model = buildModel(graph, clusterBy);
    this.#unfolded = firstUnfolded(this.model, unfold);
  }

  start(): void {
    const actions: Record<string, () => void> = {
      "zoom-in": () => this.canvas.zoomBy(1.5),
      "zoom-out": () => this.canvas.zoomBy(1 / 1.5),
      fit: () => this.canvas.fit(),
      "unfold-all": () => this.#refold(new Set(this.model.members.keys())),
      "fold-all": () => this.#refold(new Set()),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    for (const id of ["unfold-all", "fold-all"]) byId(id).hidden = this.model.members.size === 0;
    byId("empty").hidden = this.model.nodes.size > 0;
    startLegend(this.model, (filter) => this.#setFilter(filter === this.#filter && !this.#chosen ? undefined : filter));
    startSearch([...this.model.nodes.values()], this);
    startKeys(this);
    this.#refold(this.#unfolded);
    byId("canvas").focus();
  }

  chosenShape(): Shape | undefined {
    return this.#chosen === undefined ? undefined : this.canvas.scene.shapes.get(this.#shown(this.#chosen)[0]);
  }

  escape(): void {
    if (this.#chosen === undefined) this.#setFilter(undefined);
    else this.choose(undefined);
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
    const node = this.model.nodes.get(id ?? "");
    const status = node && statusOf(node);
    byId("spoken").textContent = node ? `${titleOf(node)}, ${status ? STATUS_WORDS[status] : node.kind}` : "";
    showPanel(this, node, this.#filter);
    this.#emphasise();
  }

  /** Chooses a node and brings it into view, unfolding its group if need be. */
  go(id: string): void {
    const group = this.model.groups.get(id);
    if (group !== undefined && !this.isUnfolded(group)) this.toggle(group);
    this.choose(id);
    this.canvas.reveal(this.#shown(id)[0]);
  }

  found(nodes: Node[] | undefined): void {
    this.#found = nodes;
    this.#emphasise();
  }

  #setFilter(filter: Filter | undefined): void {
    this.#filter = filter;
    showFilter(filter);
    this.choose(undefined);
    if (filter) this.canvas.fit();
  }

  #refold(unfolded: Set<string>, anchor?: string): void {
    this.#unfolded = unfolded;
    this.#view = fold(this.model, unfolded);
    this.canvas.show(compose(this.#view), anchor);
    this.choose(this.#chosen);
  }

  /** What stands for a node in the drawing. */
  #shown(id: string): string[] {
    const group = this.model.groups.get(id);
    return group !== undefined && !this.isUnfolded(group) ? [group] : [...(this.model.spread.get(id) ?? [id])];
  }

  #emphasise(): void {
    const starts = this.#chosen === undefined ? undefined : this.#shown(this.#chosen);
    const matches = (this.#found ?? (starts ? undefined : this.#filter?.nodes))?.flatMap(({ id }) => this.#shown(id));
    const ids = matches ?? (starts && this.#lineage(starts));
    const lit = ids && new Set(ids.flatMap((id) => [id, this.model.groups.get(id) ?? id]));
    this.canvas.emphasise({ chosen: starts?.[0], matches, lit });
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
