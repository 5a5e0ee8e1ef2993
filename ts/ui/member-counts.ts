import { count } from "../protocol/units.ts";
import { safe } from "./text.ts";

/** A family gets a line for each of this many members, and then counts. */
const MEMBERS_IN_FULL = 50;
const COUNT_MS = 10_000;

interface Tally {
  members: number;
  /** The number in its last line, and when that was printed. */
  shown: number;
  shownAt: number;
}

/** Keeps a log short: it stands in for the lines of a large family with a count now and then. */
export class MemberCounts {
  readonly #verb: string;
  readonly #print: (line: string) => void;
  readonly #families: Map<string, Tally> = new Map();

  /** `verb` starts each line, as in `built 1,200 members of answer`. */
  constructor(verb: string, print: (line: string) => void) {
    this.#verb = verb;
    this.#print = print;
  }

  /** Counts a target or a member. True if it should have a line of its own. */
  add({ family, time }: { family?: string; time: number }): boolean {
    if (family === undefined) return true;
    const tally = this.#families.get(family) ?? { members: 0, shown: 0, shownAt: time };
    this.#families.set(family, tally);
    const isInFull = ++tally.members <= MEMBERS_IN_FULL;
    if (!isInFull && time - tally.shownAt < COUNT_MS) return false;
    [tally.shown, tally.shownAt] = [tally.members, time];
    if (!isInFull) this.#print(`${this.#line(family, tally)} so far`);
    return isInFull;
  }

  /** Prints the counts that have grown since they were last shown. */
  end(): void {
    for (const [family, tally] of this.#families)
      if (tally.members > tally.shown) this.#print(this.#line(family, tally));
    this.#families.clear();
  }

  #line(family: string, { members }: Tally): string {
    return `${this.#verb} ${count(members)} members of ${safe(family)}`;
  }
}
