import type { Transferred } from "../protocol/results.ts";
import { bytes, count } from "../protocol/units.ts";
import type { Channel } from "./channel.ts";
import { Screen } from "./screen.ts";
import { isOn } from "./theme.ts";

/** In a log, a transfer that takes long leaves a line this often. */
const PLAIN_MS = 2000;

/** Shows how far a push or a pull has come: in place on a terminal, and as lines elsewhere. */
export class TransferLine {
  readonly #channel: Channel;
  readonly #verb: string;
  readonly #screen?: Screen;
  #printedAt: number = performance.now();

  constructor(channel: Channel, verb: string) {
    this.#channel = channel;
    this.#verb = verb;
    if (channel.terminal && !isOn(process.env.CI)) this.#screen = new Screen(channel);
  }

  show({ objects, totalObjects, bytes: size, totalBytes, waiting }: Transferred): void {
    const far = `${count(objects)} of ${count(totalObjects)} objects, ${bytes(size)} of ${bytes(totalBytes)}`;
    const line = waiting
      ? "Waiting for a gc of the remote to end"
      : `${this.#verb}${totalObjects > 0 ? `: ${far}` : "…"}`;
    if (this.#screen) return this.#screen.paint("", [line]);
    if (performance.now() - this.#printedAt < PLAIN_MS) return;
    this.#printedAt = performance.now();
    this.#channel.lines([line]);
  }

  close(): void {
    this.#screen?.paint("", []);
  }
}
