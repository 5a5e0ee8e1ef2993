import type { Command } from "commander";
import type { Cleaned, Collected, Verified } from "../../protocol/results.ts";
import type { GcOptions } from "../../project/types.ts";
import type { Channel } from "../../ui/channel.ts";
import { few, safe } from "../../ui/text.ts";
import { bytes, plural } from "../../protocol/units.ts";
import { amount, integer, someNames, usage } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 10;

function listed(names: readonly string[], noun: string): string {
  return `${plural(names.length, noun)}: ${few(names, MOST_NAMES)}`;
}

function cleanedLine({ cleaned, destroyed }: Cleaned): string {
  if (destroyed) return "Removed the store.";
  return cleaned.length > 0 ? `Forgot ${listed(cleaned, "result")}` : "Nothing to clean.";
}

function collectedLine({ records, values, bytes: size, dryRun }: Collected): string {
  if (records + values + size === 0) return "Nothing to free.";
  return `${dryRun ? "Would free" : "Freed"} ${bytes(size)}: ${plural(records, "past result")}.`;
}

function verifiedLines({ theme }: Channel, { ok, values, damaged, salvaged }: Verified): string[] {
  if (ok) return [`Checked ${plural(values, "value")}: ${theme.green("no damage")}.`];
  const lost = salvaged !== undefined || damaged.some(({ current }) => current);
  const advice = lost ? " Run `rmake` to rebuild what is missing." : "";
  return [
    ...(salvaged === undefined
      ? []
      : [`The database was ${theme.red("damaged")} (${safe(salvaged)}) and has been rebuilt from what could be read.`]),
    ...damaged.map(
      ({ name, id, current, problem }) =>
        `${theme.red(problem)} ${safe(name)} (${current ? "current" : "past"} result ${id})`,
    ),
    `Checked ${plural(values, "value")}: ${plural(damaged.length, "damaged result")}.${advice}`,
  ];
}

/** `accept`, `clean`, `gc` and `verify`. */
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
    .command("gc")
    .description("free the values of past results")
    .option("--keep <n>", "also keep this many past results of each target", integer(0))
    .option("--keep-days <days>", "also keep results built in the last this many days", amount)
    .option("--prune", "also free the results of targets that the plan no longer has")
    .option("--dry-run", "only say what would be freed")
    .action(async (flags: GcOptions) =>
      session.show(await session.project.gc(flags), (freed) => [collectedLine(freed)]),
    );
  program
    .command("verify")
    .description("rehash the store and report damage")
    .action(async () => {
      const verified = await session.project.verify();
      await session.show(verified, () => verifiedLines(session.out, verified));
      if (!verified.ok) session.status = 1;
    });
}
