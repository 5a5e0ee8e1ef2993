import type { Channel } from "./channel.ts";
import { width } from "./text.ts";

// A terminal that knows this pair shows all between them at once; others ignore it.
const BEGIN = "\x1b[?2026h";
const END = "\x1b[?2026l";

/**
 * A frame at the foot of a terminal, with lasting lines above it. The cursor rests below the frame and no terminal
 * mode is left changed, so even a killed run leaves nothing to restore.
 */
export class Screen {
  readonly #channel: Channel;
  #frame: readonly string[] = [];
  #columns: number = 0;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Replaces the frame, putting `above` (whole lines) before it. */
  paint(above: string, frame: readonly string[]): void {
    const text = above + frame.map((line) => `${line}\n`).join("");
    const same = frame.length === this.#frame.length && frame.every((line, at) => line === this.#frame[at]);
    if (same && above === "") return;
    const rows = this.#rows();
    this.#channel.write(rows === 0 ? text : `${BEGIN}\r\x1b[${rows}A\x1b[J${text}${END}`);
    this.#channel.send();
    this.#frame = frame;
    this.#columns = this.#channel.columns;
  }

  /** The rows that the frame takes now: a terminal that has narrowed has wrapped its lines. */
  #rows(): number {
    const { columns } = this.#channel;
    if (columns >= this.#columns) return this.#frame.length;
    return this.#frame.reduce((rows, line) => rows + Math.max(1, Math.ceil(width(line) / columns)), 0);
  }
}
