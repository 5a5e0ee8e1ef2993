import { distFile, importFile } from "../native/dist.ts";
import type { Progress } from "../protocol/events.ts";
import type { Channel } from "./channel.ts";
import { Screen } from "./screen.ts";
import { settled, total } from "./states.ts";
import { clip, safe } from "./text.ts";
import { clock, count } from "../protocol/units.ts";

type View = typeof import("./view/frame.tsx");

// Loading Ink takes longer than a short run, so a run must last this long to get the view.
const PATIENCE_MS = 150;
const CHECKING_AFTER_MS = 1000;
// A flood of tiny targets uses every core and has little to show, so at first it gets one plain line.
const FLOOD_PATIENCE_MS = 3000;
const FASTEST_MS = 100;
const SLOWEST_MS = 500;
// The pause after a frame, as a multiple of what the frame cost: the commands need the cores.
const IDLE_FACTOR = 30;

function isFlood({ counts, running }: Progress): boolean {
  return total(counts) >= 1000 && running.every(({ seconds }) => seconds < 0.25);
}

function hasWork({ counts }: Progress): boolean {
  return counts.running + counts.built + counts.recovered + counts.failed > 0;
}

/** Keeps the view of a run on a terminal, and lets lines pass above it. */
export class Live {
  readonly #channel: Channel;
  readonly #screen: Screen;
  readonly #started: number = performance.now();
  readonly #stopListening: () => void;
  #timer: NodeJS.Timeout;
  #view?: View;
  #loading: boolean = false;
  #progress?: Progress;
  #frame: string[] = [];
  #above: string = "";
  #ticks: number = 0;
  #stopping: boolean = false;
  #closed: boolean = false;

  constructor(channel: Channel) {
    this.#channel = channel;
    this.#screen = new Screen(channel);
    this.#timer = setTimeout(() => this.#tick(), PATIENCE_MS).unref();
    this.#stopListening = channel.onResize(() => this.#tick());
  }

  update(progress: Progress): void {
    this.#progress = progress;
  }

  /** Shows that the run has been interrupted. */
  stopping(): void {
    this.#stopping = true;
  }

  /** Prints lasting lines above the view. */
  lines(lines: readonly string[]): void {
    if (this.#closed) return this.#channel.lines(lines);
    if (this.#above === "") setImmediate(() => this.#paint());
    this.#above += `${lines.join("\n")}\n`;
  }

  /** Erases the view. */
  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#stopListening();
    this.#frame = [];
    this.#paint();
  }

  #paint(): void {
    this.#screen.paint(this.#above, this.#frame);
    this.#above = "";
  }

  #tick(): void {
    if (this.#closed) return;
    const began = performance.now();
    const progress = this.#progress;
    const flood = progress !== undefined && isFlood(progress);
    if (progress && hasWork(progress) && (!flood || began - this.#started > FLOOD_PATIENCE_MS)) this.#load();
    this.#frame = this.#draw();
    this.#paint();
    const cost = performance.now() - began;
    const pause = flood && this.#view ? SLOWEST_MS : Math.min(SLOWEST_MS, Math.max(FASTEST_MS, cost * IDLE_FACTOR));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#tick(), pause).unref();
  }

  #load(): void {
    if (this.#loading) return;
    this.#loading = true;
    importFile<View>(distFile("view.mjs")).then(
      (view) => {
        this.#view = view;
        this.#tick();
      },
      // The run matters more than its picture: Ink needs WebAssembly, which a tight `ulimit -v` denies.
      (error: unknown) => this.lines([`The live view is not available: ${safe(String(error))}`]),
    );
  }

  #draw(): string[] {
    const { theme, columns, rows } = this.#channel;
    const [view, progress] = [this.#view, this.#progress];
    if (view && progress) {
      return view.drawFrame({ progress, theme, columns, rows, tick: this.#ticks++, stopping: this.#stopping });
    }
    const waited = performance.now() - this.#started;
    const time = clock(waited / 1000);
    if (progress && hasWork(progress) && isFlood(progress)) {
      const share = `${count(settled(progress.counts))}/${count(total(progress.counts))}`;
      return [clip(`Building… ${share} · ${time}`, columns - 1)];
    }
    if (waited < CHECKING_AFTER_MS) return [];
    return [theme.dim(clip(`${this.#loading ? "Building" : "Checking"}… ${time}`, columns - 1))];
  }
}
