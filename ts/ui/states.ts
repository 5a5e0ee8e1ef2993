import type { Counts } from "../protocol/events.ts";
import type { Reason, Status } from "../protocol/results.ts";
import { safe } from "./text.ts";
import type { Theme } from "./theme.ts";
import { count } from "../protocol/units.ts";

/** The states of a run, in the order in which they are shown. */
export const STATES: readonly { key: keyof Counts; word: string; mark: string; colour: keyof Theme }[] = [
  { key: "built", word: "built", mark: "✓", colour: "green" },
  { key: "skipped", word: "up to date", mark: "=", colour: "blue" },
  { key: "recovered", word: "restored", mark: "↺", colour: "magenta" },
  { key: "failed", word: "failed", mark: "✗", colour: "red" },
  { key: "blocked", word: "blocked", mark: "!", colour: "yellow" },
  { key: "running", word: "running", mark: "●", colour: "cyan" },
  { key: "waiting", word: "waiting", mark: "○", colour: "dim" },
];

/** The colour of each status outside a run. */
export const STATUS_COLOURS: Record<Status, keyof Theme> = {
  current: "green",
  outdated: "yellow",
  maybe: "blue",
  new: "cyan",
  failed: "red",
};

/** How many targets there are in all states. */
export function total(counts: Counts): number {
  return STATES.reduce((sum, { key }) => sum + counts[key], 0);
}

/** How many targets need nothing more from this run. */
export function settled(counts: Counts): number {
  return total(counts) - counts.running - counts.waiting;
}

/** `3 built`, `1 failed`: a phrase for each state that has targets. */
export function phrases(theme: Theme, counts: Counts): string[] {
  return STATES.filter(({ key }) => counts[key] > 0).map(({ key, word, colour }) =>
    theme[colour](`${count(counts[key])} ${word}`),
  );
}

/** `quadratic() changed, models.ts:12`. */
export function reasonText({ message, place }: Reason): string {
  return safe(place ? `${message}, ${place.file}:${place.line}` : message);
}

/** Why a result that exists was built. */
export function pastReasonText(reason: Reason): string {
  return reason.kind === "new" ? "there was no earlier result" : reasonText(reason);
}
