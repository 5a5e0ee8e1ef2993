import type { Progress, RunEvent } from "../protocol/events.ts";
import type { Channel } from "./channel.ts";
import { LineBuffer } from "./line-buffer.ts";
import { Live } from "./live.ts";
import { MemberCounts } from "./member-counts.ts";
import { failureGist, failureLines, outputLines, problemLines } from "./problems.ts";
import { reasonText } from "./states.ts";
import { summaryLines, type Tallies, Tally } from "./summary.ts";
import { clip, safe, safeLines, safeOutput } from "./text.ts";
import { duration, moment } from "../protocol/units.ts";

/** `live` draws the view, `plain` prints a line for each result, and `quiet` only what went wrong. */
export type Mode = "live" | "plain" | "quiet";

type Event<Type extends RunEvent["type"]> = Extract<RunEvent, { type: Type }>;

const FAILURES_IN_FULL = 10;
const FAILURES_ON_A_TERMINAL = 30;
// Under the live view, only work that the user waited for leaves a line.
const LASTING_SECONDS = 1;

/** Tells a person about one run, on standard error. */
export class Reporter {
  readonly #channel: Channel;
  readonly #mode: Mode;
  readonly #live?: Live;
  readonly #tallies: Tallies = { built: new Tally(), recovered: new Tally(), failed: new Tally() };
  readonly #output: LineBuffer = new LineBuffer((name, line) => this.#printOutput(name, line));
  /** The failures shown in full. Members that fail alike get one line each. */
  readonly #explained: Set<string> = new Set();
  readonly #counts: Record<"built" | "recovered" | "retry", MemberCounts>;
  #failures: number = 0;
  #printed: boolean = false;

  constructor(channel: Channel, mode: Mode) {
    this.#channel = channel;
    this.#mode = mode;
    const { green, magenta, yellow } = channel.theme;
    const counts = (verb: string): MemberCounts => new MemberCounts(verb, (line) => this.#print(line));
    this.#counts = {
      built: counts(green("built")),
      recovered: counts(magenta("restored")),
      retry: counts(yellow("retried")),
    };
    if (mode === "live") this.#live = new Live(channel);
  }

  /** What wants the run's snapshots, if anything does. */
  get onProgress(): ((progress: Progress) => void) | undefined {
    const live = this.#live;
    return live && ((progress) => live.update(progress));
  }

  event(event: RunEvent): void {
    switch (event.type) {
      case "built":
        return this.#built(event);
      case "recovered":
        return this.#recovered(event);
      case "output":
        return this.#mode === "quiet" ? undefined : this.#output.push(event.name, event.text);
      case "retry":
        return this.#retry(event);
      case "failed":
        return this.#failed(event);
      case "warning":
        return this.#print(...problemLines(this.#channel, event.problem));
      case "message":
        return this.#print(...safeLines(event.text));
      case "waiting":
        return this.#waiting(event);
      case "end":
        return this.#end(event);
    }
  }

  /** Says that the run is stopping. */
  interrupted(): void {
    this.#print(this.#channel.theme.yellow("Stopping. Press Ctrl-C again to exit at once."));
    this.#live?.stopping();
  }

  /** Takes the view off the screen. Safe to call twice. */
  close(): void {
    this.#output.endAll();
    for (const counts of Object.values(this.#counts)) counts.end();
    this.#live?.close();
  }

  #print(...lines: string[]): void {
    this.#printed = true;
    (this.#live ?? this.#channel).lines(lines);
  }

  #printOutput(name: string | undefined, line: string): void {
    const prefix = name === undefined ? "" : this.#channel.theme.dim(`${clip(safe(name), 40, "middle")} | `);
    this.#print(prefix + safeOutput(line));
  }

  #built(event: Event<"built">): void {
    const { name, family, seconds, reason } = event;
    const { theme, columns } = this.#channel;
    this.#output.end(name);
    this.#tallies.built.add(event);
    if (this.#mode === "plain") {
      if (!this.#counts.built.add(event)) return;
      this.#print(`${theme.green("built")} ${safe(name)} in ${duration(seconds)} (${reasonText(reason)})`);
    } else if (this.#mode === "live" && family === undefined && seconds >= LASTING_SECONDS) {
      this.#print(`${theme.green("✓")} ${clip(safe(name), columns - 10, "middle")} ${theme.dim(duration(seconds))}`);
    }
  }

  #recovered(event: Event<"recovered">): void {
    this.#tallies.recovered.add(event);
    const from = event.remote ? " from the remote" : "";
    if (this.#mode === "plain" && this.#counts.recovered.add(event))
      this.#print(`${this.#channel.theme.magenta("restored")} ${safe(event.name)}${from}`);
  }

  #retry(event: Event<"retry">): void {
    const { name, attempt, error } = event;
    this.#output.end(name);
    if (this.#mode === "quiet" || !this.#counts.retry.add(event)) return;
    this.#print(`${this.#channel.theme.yellow("retrying")} ${safe(name)} (attempt ${attempt}): ${failureGist(error)}`);
  }

  #failed(event: Event<"failed">): void {
    const { name, family, error, output } = event;
    const { theme } = this.#channel;
    this.#output.end(name);
    this.#tallies.failed.add(event);
    const heading = `${theme.bold(theme.red("failed"))} ${theme.bold(safe(name))}:`;
    const key = `${family ?? name}\n${error.kind}\n${JSON.stringify(error.place)}`;
    this.#failures++;
    if (!this.#explained.has(key) && this.#explained.size < FAILURES_IN_FULL) {
      this.#explained.add(key);
      const unseen = this.#mode === "quiet" ? outputLines(this.#channel, output, 10) : [];
      this.#print(...failureLines(this.#channel, heading, error), ...unseen);
    } else if (this.#mode !== "live" || this.#failures <= FAILURES_ON_A_TERMINAL) {
      this.#print(`${heading} ${failureGist(error)}`);
    } else if (this.#failures === FAILURES_ON_A_TERMINAL + 1) {
      this.#print(theme.dim("More failures follow; `rmake list --unfold` names them."));
    }
  }

  #waiting({ pid, host, since }: Event<"waiting">): void {
    const holder = [pid && `pid ${pid}`, host && `on ${safe(host)}`, since && `since ${moment(since)}`];
    const who = holder.filter(Boolean).join(" ");
    this.#print(`Another rmake${who && ` (${who})`} holds the store; waiting for it.`);
  }

  #end({ summary }: Event<"end">): void {
    this.close();
    if (this.#mode === "quiet") return;
    if (this.#printed) this.#channel.write("\n");
    this.#channel.lines(summaryLines(this.#channel, summary, this.#tallies));
  }
}
