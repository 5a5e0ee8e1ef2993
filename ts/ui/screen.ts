import type { Channel } from "./channel.ts";

// A terminal that knows this pair shows all between them at once; others ignore it.
const [BEGIN, END] = ["\x1b[?2026h", "\x1b[?2026l"];
// A frame may reach a terminal that has just narrowed. Its lines must be cut there, or their count would be wrong.
const [CUT, WRAP] = ["\x1b[?7l", "\x1b[?7h"];
const ERASE_BELOW = "\r\x1b[J";

/**
 * A frame at the foot of a terminal, with lasting lines above it. The cursor rests on a blank line between the two, so
 * erasing needs no count of rows: it stays right after a resize, and spares what another program has printed. Each
 * write leaves the terminal's modes as they were, so even a killed run leaves nothing to restore.
 */
export class Screen {
  readonly #channel: Channel;
  #frame: readonly string[] = [];

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Replaces the frame, putting `above` (whole lines) before it. */
  paint(above: string, frame: readonly string[]): void {
    const same = frame.length === this.#frame.length && frame.every((line, at) => line === this.#frame[at]);
    if (same && above === "") return;
    const text = frame.length === 0 ? above : `${above}${CUT}\n${frame.join("\n")}\r\x1b[${frame.length}A${WRAP}`;
    this.#channel.write(this.#frame.length === 0 ? text : BEGIN + ERASE_BELOW + text + END);
    this.#channel.send();
    this.#frame = frame;
  }
}
