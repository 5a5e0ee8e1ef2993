import type { Command } from "commander";
import type { GcOptions } from "../../project/types.ts";
import type { Collected, DiskUsage } from "../../protocol/results.ts";
import { bytes, count, plural } from "../../protocol/units.ts";
import type { Channel } from "../../ui/channel.ts";
import { type Column, table } from "../../ui/table.ts";
import { few, safe } from "../../ui/text.ts";
import { amount, integer, remote, size, someNames } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 10;
const COLUMNS: Column[] = [
  { title: "name", shrink: "middle" },
  { title: "current", align: "right" },
  { title: "past", align: "right" },
  { title: "past results", align: "right", optional: true },
];

function usageLines(out: Channel, { total, current, past, altered, targets }: DiskUsage): string[] {
  if (total === 0) return ["The store is empty."];
  const rows = targets.map((each) => [
    safe(each.name),
    bytes(each.current),
    ...(each.pastResults > 0 ? [bytes(each.past), count(each.pastResults)] : ["", ""]),
  ]);
  return [
    ...table(out, COLUMNS, rows),
    "",
    `These take ${bytes(current)} for current results and ${bytes(past)} for past ones${past > 0 ? ", which `rmake gc` frees" : ""}.`,
    ...(altered > 0
      ? [`Altered outputs that were set aside take ${bytes(altered)}, which \`rmake gc --altered\` frees.`]
      : []),
    `The whole store takes ${bytes(total)} on disk.`,
  ];
}

function collectedLines(
  { records, values, bytes: freed, dryRun, outputs = [], excess }: Collected,
  noun: string,
): string[] {
  const isEmpty = records + values + freed === 0;
  return [
    isEmpty ? "Nothing to free." : `${dryRun ? "Would free" : "Freed"} ${bytes(freed)}: ${plural(records, noun)}.`,
    ...(outputs.length > 0
      ? [`${dryRun ? "Would remove" : "Removed"} ${plural(outputs.length, "output")}: ${few(outputs, MOST_NAMES)}`]
      : []),
    ...(excess ? [`What must stay takes ${bytes(excess)} more than that size; \`rmake du\` shows it.`] : []),
  ];
}

/** `du` and `gc`. */
export function addSpace(program: Command, session: Session): void {
  program
    .command("du")
    .description("show what takes the store's space, by target")
    .argument("[names...]", "targets, families or members")
    .action(async (names: string[]) =>
      session.show(await session.project.du(someNames(names)), (usage) => usageLines(session.out, usage)),
    );
  program
    .command("gc")
    .description("free the values of past results")
    .argument("[names...]", "only those of these targets, families or members")
    .option("--keep <n>", "also keep this many past results of each target", integer(0))
    .option("--keep-days <days>", "also keep results built in the last this many days", amount)
    .option("--max-size <size>", "keep the latest past results that fit in a store of this size, as in 2GB", size)
    .option("--prune", "also free the results of targets that the plan no longer has")
    .option("--outputs", "with --prune: also remove their output files, unless altered")
    .option("--altered", "also free the altered outputs that were set aside")
    .option("--remote [place]", "free the remote instead: what nobody has pushed within --keep-days", remote)
    .option("--dry-run", "only say what would be freed")
    .action(async (names: string[], flags: GcOptions) =>
      session.show(await session.project.gc({ ...flags, names: someNames(names) }), (freed) =>
        collectedLines(freed, flags.remote ? "result" : "past result"),
      ),
    );
}
