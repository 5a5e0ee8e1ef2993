import type { Scene, Shape } from "../scene.ts";
import type { Canvas } from "./canvas.ts";
import { byId } from "./dom.ts";

const PAN = 80;
const ZOOM = 1.5;
const ARROWS: Record<string, [x: number, y: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** What the keys ask of the viewer. */
export interface KeysHost {
  readonly canvas: Canvas;
  /** The shape that stands for the chosen node. */
  chosenShape(): Shape | undefined;
  isFoldable(id: string): boolean;
  toggle(id: string): void;
  go(id: string): void;
  /** Closes what was opened last. */
  escape(): void;
}

/** Wires the keys that pan, zoom and move from a node to its neighbours. */
export function startKeys(host: KeysHost): void {
  const { canvas } = host;
  /** The nodes among which the last step to the side chose, from the top down. Up and down go through them. */
  let siblings: Shape[] = [];

  function step(from: Shape, dx: number, dy: number): Shape | undefined {
    if (dx !== 0) {
      siblings = neighbours(canvas.scene, from, dx > 0);
      return siblings.toSorted((a, b) => Math.abs(a.y - from.y) - Math.abs(b.y - from.y))[0];
    }
    const line = siblings.length > 1 && siblings.includes(from) ? siblings : inColumn(canvas.scene, from);
    return line[line.indexOf(from) + dy];
  }

  function act({ key, shiftKey }: KeyboardEvent, isOnCanvas: boolean): boolean {
    const [chosen, arrow] = [host.chosenShape(), ARROWS[key]];
    if (key === "Escape") host.escape();
    else if (key === "+" || key === "=" || key === "-") canvas.zoomBy(key === "-" ? 1 / ZOOM : ZOOM);
    else if (key === "0") canvas.fit();
    else if (!isOnCanvas) return false;
    else if (arrow && (shiftKey || !chosen)) canvas.panBy(-arrow[0] * PAN, -arrow[1] * PAN);
    else if (arrow) host.go((step(chosen!, ...arrow) ?? chosen!).node.id);
    else if (key !== "Enter" && key !== " ") return false;
    else if (chosen && host.isFoldable(chosen.node.id)) host.toggle(chosen.node.id);
    else if (!chosen && canvas.scene.shapes.size > 0) host.go(canvas.middleShape().node.id);
    return true;
  }

  document.addEventListener("keydown", (event) => {
    const target = event.target as Element;
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented || target === byId("search")) return;
    if (act(event, target === byId("canvas") || target === document.body)) event.preventDefault();
  });
}

/** What a shape needs, or what needs it. A member also has its frame's wires. */
function neighbours({ shapes, wires }: Scene, { node, frame }: Shape, isForward: boolean): Shape[] {
  const [near, far] = isForward ? (["from", "to"] as const) : (["to", "from"] as const);
  const isOwn = (id: string): boolean => id === node.id || id === frame || shapes.get(id)!.frame === node.id;
  const ids = new Set(wires.filter((wire) => isOwn(wire[near])).map((wire) => wire[far]));
  return [...ids].map((id) => shapes.get(id)!).sort((a, b) => a.y - b.y || a.x - b.x);
}

/** The shapes of a column from the top down, with each frame's members after it. */
function inColumn({ shapes }: Scene, from: Shape): Shape[] {
  const outer = (shape: Shape): Shape => shapes.get(shape.frame ?? "") ?? shape;
  return [...shapes.values()]
    .filter((shape) => outer(shape).column.left === outer(from).column.left)
    .sort((a, b) => outer(a).y - outer(b).y);
}
