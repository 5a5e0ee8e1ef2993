import type { Summary } from "../protocol/events.ts";
import type { Surface } from "./excerpt.ts";
import { phrases, reasonText, total } from "./states.ts";
import { labelled } from "./table.ts";
import { asArgument, clip, flow, safe, width } from "./text.ts";
import { count, duration, plural } from "../protocol/units.ts";

const MOST_NAMES = 8;
const MOST_CAUSES = 5;
const LABEL = 12;
// Below this, a target's time or the time saved is noise.
const NOTABLE_SECONDS = 0.05;

/** The first few names of a run's targets in one state, with each family counted as one. */
export class Tally {
  /** Family or target name to its number of members; 0 for a target. */
  readonly #shown: Map<string, number> = new Map();
  #more: number = 0;
  first?: string;

  add({ name, family }: { name: string; family?: string }): void {
    this.first ??= name;
    const key = family ?? name;
    const members = this.#shown.get(key);
    if (members === undefined && this.#shown.size === MOST_NAMES) this.#more++;
    else this.#shown.set(key, family === undefined ? 0 : (members ?? 0) + 1);
  }

  /** `cars`, `fit (45)`, `and 7 more`. */
  items(): string[] {
    const items = [...this.#shown].map(([name, members]) => short(name) + (members ? ` (${count(members)})` : ""));
    return this.#more > 0 ? [...items, `and ${count(this.#more)} more`] : items;
  }
}

/** What a run did, by name. */
export type Tallies = Record<"built" | "recovered" | "failed", Tally>;

function short(name: string): string {
  return clip(safe(name), 36, "middle");
}

function headline({ theme, columns }: Surface, { status, seconds, counts }: Summary): string[] {
  const time = duration(seconds);
  if (status === "done" && total(counts) === 0) return ["Nothing to do: the plan has no targets."];
  if (status === "done" && counts.skipped === total(counts)) {
    return [`${theme.bold(theme.green("Up to date"))}: ${plural(counts.skipped, "target")}, checked in ${time}`];
  }
  const title = {
    done: `${theme.bold(theme.green("Done"))} in`,
    failed: `${theme.bold(theme.red("Failed"))} after`,
    interrupted: `${theme.bold(theme.yellow("Interrupted"))} after`,
  }[status];
  const left = counts.running + counts.waiting;
  const parts = phrases(theme, { ...counts, running: 0, waiting: 0 });
  const [first = "nothing built", ...rest] = left > 0 ? [...parts, `${count(left)} not run`] : parts;
  return flow([`${title} ${time}: ${first}`, ...rest], ", ", columns);
}

function causeLines({ theme }: Surface, causes: Summary["causes"], room: number): string[] {
  const lines = causes.slice(0, MOST_CAUSES).map(({ reason, count: targets, names }) => {
    const text = reasonText(reason);
    const named = names.map(short).join(", ");
    const fits = targets === names.length && width(text + named) + 3 <= room;
    const who = ` (${fits ? named : plural(targets, "target")})`;
    return clip(text, room - width(who), "middle") + theme.dim(who);
  });
  return causes.length > MOST_CAUSES ? [...lines, theme.dim("and other reasons")] : lines;
}

function missingText({ name, members, failed, blocked }: NonNullable<Summary["incomplete"]>[number]): string {
  const causes = [failed > 0 && `${count(failed)} failed`, blocked > 0 && `${count(blocked)} without their input`];
  return `${short(name)} lacks ${count(failed + blocked)} of ${plural(members, "member")}: ${causes.filter(Boolean).join(", ")}`;
}

/** How a run ended: its counts, what ran and why, the slowest targets and the time saved. */
export function summaryLines(surface: Surface, summary: Summary, tallies: Tallies): string[] {
  const { theme } = surface;
  const room = Math.max(20, Math.min(surface.columns, 120) - LABEL);
  const section = (label: string, lines: string[]): string[] => labelled(`  ${theme.dim(label)}`, LABEL, lines);
  const slowest = summary.slowest
    .filter(({ seconds }) => seconds >= NOTABLE_SECONDS && summary.counts.built > 1)
    .slice(0, 3)
    .map(({ name, seconds }) => `${short(name)} ${theme.dim(duration(seconds))}`);
  const saved = summary.secondsSaved >= NOTABLE_SECONDS ? [`${duration(summary.secondsSaved)} of work`] : [];
  const failed = tallies.failed.first;
  const details = failed !== undefined && failed.length <= 200 ? [`rmake diagnose ${asArgument(failed)}`] : [];
  return [
    ...headline(surface, summary),
    ...section("built", flow(tallies.built.items(), ", ", room)),
    ...section("because", causeLines(surface, summary.causes, room)),
    ...section("restored", flow(tallies.recovered.items(), ", ", room)),
    ...section("slowest", flow(slowest, ", ", room)),
    ...section("saved", saved),
    ...section("failed", flow(tallies.failed.items().map(theme.red), ", ", room)),
    ...section(
      "missing",
      (summary.incomplete ?? []).map((family) => theme.yellow(missingText(family))),
    ),
    ...section("details", details),
  ];
}
