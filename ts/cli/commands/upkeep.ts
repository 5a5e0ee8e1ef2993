import type { Command } from "commander";
import type { Cleaned, Verified } from "../../protocol/results.ts";
import type { Channel } from "../../ui/channel.ts";
import { few, safe } from "../../ui/text.ts";
import { plural } from "../../protocol/units.ts";
import { someNames, usage } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 10;

function listed(names: readonly string[], noun: string): string {
  return `${plural(names.length, noun)}: ${few(names, MOST_NAMES)}`;
}

function cleanedLine({ cleaned, destroyed }: Cleaned): string {
  if (destroyed) return "Removed the store.";
  return cleaned.length > 0 ? `Forgot ${listed(cleaned, "result")}` : "Nothing to clean.";
}

function verifiedLines({ theme }: Channel, { ok, values, damaged, salvaged }: Verified): string[] {
  if (ok) return [`Checked ${plural(values, "value")}: ${theme.green("no damage")}.`];
  const lost = salvaged !== undefined || damaged.some(({ current, file }) => current && file === undefined);
  const advice = lost ? " Run `rmake` to rebuild what is missing." : "";
  return [
    ...(salvaged === undefined
      ? []
      : [`The database was ${theme.red("damaged")} (${safe(salvaged)}) and has been rebuilt from what could be read.`]),
    ...damaged.map(
      ({ name, id, current, problem, file }) =>
        `${theme.red(problem)} ${file === undefined ? "" : `copy of ${safe(file)} from `}${safe(name)} (${current ? "current" : "past"} result ${id})`,
    ),
    `Checked ${plural(values, "value")}: ${plural(damaged.length, "damaged result")}.${advice}`,
  ];
}

/** `accept`, `mv`, `clean` and `verify`. */
export function addUpkeep(program: Command, session: Session): void {
  program
    .command("accept")
    .description("declare an edit harmless: keep these values as up to date")
    .argument("<names...>", "targets, families or members")
    .action(async (names: string[]) => {
      await session.show(await session.project.accept(names), ({ accepted }) => [
        accepted.length > 0 ? `Accepted ${listed(accepted, "target")}` : "Nothing to accept.",
      ]);
    });
  program
    .command("mv")
    .description("after a rename in the plan: carry the results and history over")
    .argument("<old>", "the name that a target or family had")
    .argument("<new>", "the name that it has now")
    .action(async (from: string, to: string) => {
      await session.show(await session.project.mv(from, to), ({ moved }) => {
        const members = moved.filter((each) => each.to !== to).length;
        return [`Moved ${safe(from)} to ${safe(to)}${members > 0 ? `, with ${plural(members, "member")}` : ""}.`];
      });
    });
  program
    .command("clean")
    .description("forget these results, or all, so that they are built again")
    .argument("[names...]", "targets, families or members")
    .option("--destroy", "remove the whole store, with its history")
    .action(async (names: string[], flags: { destroy?: boolean }) => {
      if (flags.destroy && names.length > 0) {
        throw usage("--destroy removes the whole store, so it takes no names", "Leave it out to forget only these.");
      }
      await session.show(await session.project.clean(someNames(names), flags), (cleaned) => [cleanedLine(cleaned)]);
    });
  program
    .command("verify")
    .description("rehash the store and report damage")
    .action(async () => {
      const verified = await session.project.verify();
      await session.show(verified, () => verifiedLines(session.out, verified));
      if (!verified.ok) session.status = 1;
    });
}
