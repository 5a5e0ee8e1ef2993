import { select } from "d3-selection";
import { zoom, zoomIdentity, zoomTransform, type D3ZoomEvent, type ZoomBehavior } from "d3-zoom";
import type { Box } from "../boxes.ts";
import { drawShape, drawWire } from "../draw.ts";
import { append } from "../model.ts";
import type { Scene, Shape, Wire } from "../scene.ts";
import { toneOf, type Tone } from "../theme.ts";
import { byId } from "./dom.ts";

/** More shapes than this are drawn in full only where the window is; elsewhere they are plain blocks. */
const MOST_SHAPES = 1500;
const MOST_WIRES = 6000;
const MARGIN = 40;
/** Below this scale names cannot be read, and what stands out gets a ring that does not shrink. */
const LEGIBLE = 0.6;
const DOUBLE_CLICK = { milliseconds: 500, pixels: 6 };

/** What the canvas asks of the viewer, and tells it. */
export interface CanvasHost {
  isFoldable(id: string): boolean;
  choose(id: string | undefined): void;
  toggle(id: string): void;
}

/** What stands out. With `lit`, everything else is dimmed. */
export interface Emphasis {
  chosen?: string;
  matches?: string[];
  lit?: ReadonlySet<string>;
}

/** Draws a scene, and pans and zooms over it. */
export class Canvas {
  readonly #svg: SVGSVGElement = byId("canvas");
  readonly #zoom: ZoomBehavior<SVGSVGElement, unknown> = zoom();
  readonly #host: CanvasHost;
  #scene: Scene = { width: 0, height: 0, shapes: new Map(), wires: [] };
  /** What is drawn in full, in the order of its elements. */
  #shapes: Shape[] = [];
  #wires: Wire[] = [];
  #emphasis: Emphasis = {};
  /** The last click, if it was on a group. */
  #firstClick?: { id: string; event: MouseEvent };

  constructor(host: CanvasHost) {
    this.#host = host;
    this.#zoom
      .clickDistance(4)
      .on("zoom", ({ transform }: D3ZoomEvent<SVGSVGElement, unknown>) => {
        byId("world").setAttribute("transform", transform.toString());
        this.#svg.classList.toggle("far", transform.k < LEGIBLE);
      })
      .on("end", () => this.#followWindow());
    select(this.#svg).call(this.#zoom).on("dblclick.zoom", null);
    this.#svg.addEventListener("click", (event) => this.#click(event));
    document.addEventListener("click", (event) => this.#secondClick(event), { capture: true });
    new ResizeObserver(() => this.#followWindow()).observe(this.#svg);
  }

  get scene(): Scene {
    return this.#scene;
  }

  /** Replaces the scene. The shape `anchor` stays where it is on the screen; without one, all is fitted in. */
  show(scene: Scene, anchor?: string): void {
    const [before, after] = [this.#scene, scene].map(({ shapes }) => shapes.get(anchor ?? ""));
    this.#scene = scene;
    byId("overview").innerHTML = this.#isLarge() ? drawBlocks(scene) : "";
    this.#zoom.scaleExtent([Math.min(0.2, this.#fittingScale() / 2), 4]);
    if (!this.#isLarge()) this.#draw([...scene.shapes.values()], scene.wires);
    if (before && after) this.#zoom.translateBy(select(this.#svg), before.x - after.x, before.y - after.y);
    else this.fit();
  }

  fit(): void {
    this.#centre({ x: 0, y: 0, width: this.#scene.width, height: this.#scene.height }, this.#fittingScale());
  }

  zoomBy(factor: number): void {
    this.#zoom.scaleBy(select(this.#svg), factor);
  }

  /** Moves the drawing by pixels of the screen. */
  panBy(x: number, y: number): void {
    const { k } = zoomTransform(this.#svg);
    this.#zoom.translateBy(select(this.#svg), x / k, y / k);
  }

  /** The shape that is nearest to the middle of the window. */
  middleShape(): Shape {
    const window = this.#window();
    const distance = ({ x, y, width, height }: Box): number =>
      Math.hypot(x + width / 2 - window.x - window.width / 2, y + height / 2 - window.y - window.height / 2);
    return [...this.#scene.shapes.values()].reduce((best, shape) => (distance(shape) < distance(best) ? shape : best));
  }

  /** Moves to a shape, unless it is in the window and large enough to read. */
  reveal(id: string): void {
    const shape = this.#scene.shapes.get(id);
    if (!shape) return;
    const head = { ...shape, width: Math.min(shape.width, 400), height: Math.min(shape.height, 400) };
    const { k } = zoomTransform(this.#svg);
    if (k < LEGIBLE || !contains(this.#window(), head)) this.#centre(head, k < LEGIBLE ? 1 : k);
  }

  emphasise(emphasis: Emphasis): void {
    this.#emphasis = emphasis;
    byId("beacons").innerHTML = drawBeacons(this.#scene, emphasis);
    byId("overview").classList.toggle("dim", emphasis.lit !== undefined);
    this.#dim();
  }

  #dim(): void {
    const { chosen, lit } = this.#emphasis;
    const isDim = (id: string): boolean => lit !== undefined && !lit.has(id);
    [...byId("shapes").children].forEach(({ classList }, index) => {
      const { id } = this.#shapes[index].node;
      classList.toggle("chosen", id === chosen);
      classList.toggle("dim", isDim(id));
    });
    [...byId("wires").children].forEach(({ classList }, index) => {
      const { from, to } = this.#wires[index];
      classList.toggle("chosen", from === chosen || to === chosen);
      classList.toggle("dim", isDim(from) || isDim(to));
    });
  }

  #click(event: MouseEvent): void {
    const clicked = event.target as Element;
    const drawn = clicked.closest(".node");
    const shape = drawn ? this.#shapes[[...byId("shapes").children].indexOf(drawn)] : this.#blockAt(event);
    const id = shape?.node.id;
    const onToggle = clicked.closest(".toggle") !== null;
    const isGroup = id !== undefined && this.#host.isFoldable(id);
    this.#svg.focus();
    if (isGroup && onToggle) return this.#host.toggle(id);
    if (isGroup) this.#firstClick = { id, event };
    this.#host.choose(id);
    // The panel that has just opened may cover what was clicked.
    if (shape && (!drawn || !overlaps(this.#window(), shape))) this.reveal(shape.node.id);
  }

  /** The first click of two opens the panel and may move the drawing, so the second can land on anything. */
  #secondClick(event: MouseEvent): void {
    const first = this.#firstClick;
    this.#firstClick = undefined;
    if (!first || event.detail === 0) return;
    const distance = Math.hypot(event.clientX - first.event.clientX, event.clientY - first.event.clientY);
    const isSoon = event.detail === 2 || event.timeStamp - first.event.timeStamp < DOUBLE_CLICK.milliseconds;
    if (!isSoon || distance > DOUBLE_CLICK.pixels) return;
    event.stopPropagation();
    getSelection()?.removeAllRanges();
    this.#svg.focus();
    this.#host.toggle(first.id);
  }

  #blockAt({ clientX, clientY }: MouseEvent): Shape | undefined {
    const { left, top } = this.#svg.getBoundingClientRect();
    const [x, y] = zoomTransform(this.#svg).invert([clientX - left, clientY - top]);
    return [...this.#scene.shapes.values()].findLast((shape) => contains(shape, { x, y, width: 0, height: 0 }));
  }

  #isLarge(): boolean {
    return this.#scene.shapes.size > MOST_SHAPES || this.#scene.wires.length > MOST_WIRES;
  }

  #followWindow(): void {
    if (!this.#isLarge()) return;
    const window = this.#window();
    const inView = [...this.#scene.shapes.values()].filter((shape) => overlaps(window, shape));
    const shapes = inView.length > MOST_SHAPES ? [] : inView;
    const ids = new Set(shapes.map(({ node }) => node.id));
    const wires = this.#scene.wires.filter(({ from, to }) => ids.has(from) || ids.has(to));
    const shown = wires.length > MOST_WIRES ? wires.filter(({ from, to }) => ids.has(from) && ids.has(to)) : wires;
    this.#draw(shapes, shown);
  }

  #draw(shapes: Shape[], wires: Wire[]): void {
    // A press ends a zoom gesture too, and replacing the pressed element would swallow its click.
    if (same(shapes, this.#shapes) && same(wires, this.#wires)) return;
    [this.#shapes, this.#wires] = [shapes, wires];
    byId("shapes").innerHTML = shapes.map((shape) => drawShape(shape, this.#host.isFoldable(shape.node.id))).join("");
    byId("wires").innerHTML = wires.map(drawWire).join("");
    this.#dim();
  }

  /** The part of the scene that is on the screen. */
  #window(): Box {
    const { x, y, k } = zoomTransform(this.#svg);
    return { x: -x / k, y: -y / k, width: this.#svg.clientWidth / k, height: this.#svg.clientHeight / k };
  }

  #fittingScale(): number {
    const room = (length: number): number => Math.max(length - 2 * MARGIN, MARGIN);
    const { width, height } = this.#scene;
    return Math.min(1.25, room(this.#svg.clientWidth) / width, room(this.#svg.clientHeight) / height);
  }

  #centre({ x, y, width, height }: Box, scale: number): void {
    const middle = zoomIdentity.translate(this.#svg.clientWidth / 2, this.#svg.clientHeight / 2);
    this.#zoom.transform(select(this.#svg), middle.scale(scale).translate(-x - width / 2, -y - height / 2));
  }
}

/** Every shape as a block, in one path for each tone. */
function drawBlocks({ shapes }: Scene): string {
  const outlines = new Map<Tone, string[]>();
  for (const { node, form, x, y, width, height } of shapes.values()) {
    if (form !== "frame") append(outlines, toneOf(node), `M${x + 4},${y + 4}h${width - 8}v${height - 8}h${8 - width}z`);
  }
  return [...outlines].map(([tone, parts]) => `<path class="block ${tone}" d="${parts.join("")}"/>`).join("");
}

/** Rings for what is chosen or found, or else for what failed or was edited, and the wires of what is chosen. */
function drawBeacons({ shapes, wires }: Scene, { chosen, matches }: Emphasis): string {
  const ring = (name: string, around: (Shape | undefined)[]): string => {
    const outlines = around.map((it) => (it ? `M${it.x},${it.y}h${it.width}v${it.height}h${-it.width}z` : "")).join("");
    return outlines && `<path class="beacon ${name}" d="${outlines}"/>`;
  };
  const all = matches || chosen !== undefined ? [] : [...shapes.values()].filter(({ form }) => form !== "frame");
  const own = wires.filter(({ from, to }) => from === chosen || to === chosen).slice(0, MOST_WIRES);
  return [
    ring(
      "of-edit",
      all.filter(({ node }) => node.edited),
    ),
    ring(
      "of-failure",
      all.filter(({ node }) => toneOf(node) === "failed"),
    ),
    ring(
      "of-match",
      [...new Set(matches)].map((id) => shapes.get(id)),
    ),
    own.length > 0 ? `<path class="beacon of-wires" d="${own.map(({ path }) => path).join("")}"/>` : "",
    ring("of-choice", [shapes.get(chosen ?? "")]),
  ].join("");
}

function same<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

function overlaps(a: Box, b: Box): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

function contains(outer: Box, { x, y, width, height }: Box): boolean {
  return x >= outer.x && y >= outer.y && x + width <= outer.x + outer.width && y + height <= outer.y + outer.height;
}
