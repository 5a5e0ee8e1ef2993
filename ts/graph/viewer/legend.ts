import { count } from "../../protocol/units.ts";
import type { Status } from "../../protocol/results.ts";
import { countsOf, STATUSES, type Model, type Node } from "../model.ts";
import { STATUS_WORDS } from "../text.ts";
import { button, byId, element, mark } from "./dom.ts";

/** An entry of the legend. `total` also counts the members that the page does not hold. */
export interface Filter {
  label: string;
  nodes: Node[];
  total: number;
}

/** Writes the legend: targets and members by state, and what was edited. Each count is a button. */
export function startLegend({ nodes, families }: Model, press: (filter: Filter) => void): void {
  const all = [...nodes.values()];
  const ofStatus = (status: Status): Filter => {
    const share = (family: Node): number => countsOf(family).find(([state]) => state === status)?.[1] ?? 0;
    const targets = all.filter((node) => node.kind === "target" && node.status === status);
    const groups = all.filter((node) => node.kind === "family" && share(node) > 0);
    const total = targets.filter(({ id }) => !families.has(id)).length + groups.reduce((sum, it) => sum + share(it), 0);
    // A family stands for those of its members that are not here.
    const held = new Set(targets.map(({ id }) => families.get(id)));
    return {
      label: `${count(total)} ${STATUS_WORDS[status]}`,
      nodes: [...targets, ...groups.filter(({ id }) => !held.has(id))],
      total,
    };
  };
  const edited = all.filter((node) => node.edited);
  const entries = [
    ...STATUSES.map((status) => [mark(status), ofStatus(status)] as const),
    [mark("edited"), { label: `${count(edited.length)} edited`, nodes: edited, total: edited.length }] as const,
  ];
  for (const [sign, filter] of entries.filter(([, { total }]) => total > 0)) {
    const made = button("", () => press(filter), sign, filter.label);
    made.dataset.label = filter.label;
    byId("legend").append(element("li", "", made));
  }
  showFilter(undefined);
}

/** Shows which of the legend's buttons is down. */
export function showFilter(filter: Filter | undefined): void {
  for (const it of byId("legend").querySelectorAll("button"))
    it.setAttribute("aria-pressed", String(it.dataset.label === filter?.label));
}
