import { plan } from "../plan.ts";
import type { Rig } from "../rig.ts";

/** A way to give `items`, the content of items.json, to a family. */
export interface AxisKind {
  known: string;
  /** A project in which `body` can use the axis `items`. */
  project(items: unknown[], body: string): Rig;
  /** What a run builds when the items have changed, besides `names`. */
  and(...names: string[]): string[];
}

/** The same verbs serve both, so most behaviour is tested with each. */
export const AXIS_KINDS: AxisKind[] = [
  {
    known: "when the plan loads",
    project: (items, body) =>
      plan(`import items from "./items.json";\n${body}`, { "items.json": JSON.stringify(items) }),
    and: (...names) => names.toSorted(),
  },
  {
    known: "once a target is built",
    project: (items, body) =>
      plan(`export const items = target(() => json("items.json"));\n${body}`, { "items.json": JSON.stringify(items) }),
    and: (...names) => ["items", ...names].toSorted(),
  },
];

export function setItems(project: Rig, items: unknown[]): void {
  project.write("items.json", JSON.stringify(items));
}
