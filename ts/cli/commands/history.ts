import type { Command } from "commander";
import type { Diagnosis, HistoryEntry } from "../../protocol/results.ts";
import type { Channel } from "../../ui/channel.ts";
import { failureLines, outputLines } from "../../ui/problems.ts";
import { pastReasonText } from "../../ui/states.ts";
import { type Column, labelled, table } from "../../ui/table.ts";
import { asArgument, flow, safe } from "../../ui/text.ts";
import { bytes, count, duration, moment } from "../../protocol/units.ts";
import { integer, usage } from "../flags.ts";
import { csvLines } from "../formats/csv.ts";
import type { Session } from "../session.ts";

const ENTRIES_ON_A_TERMINAL = 40;
const MOST_INPUTS = 50;
const HISTORY_COLUMNS: Column[] = [
  { title: "id" },
  { title: "name", shrink: "middle" },
  { title: "built", optional: true },
  { title: "run", align: "right", optional: true },
  { title: "time", align: "right", optional: true },
  { title: "size", align: "right", optional: true },
  { title: "note", shrink: "end" },
];

function diagnosisLines(out: Channel, diagnosis: Diagnosis): string[] {
  const { theme } = out;
  const { name, error, inputs } = diagnosis;
  const field = (label: string, ...lines: string[]): string[] => labelled(theme.bold(label), 10, lines);
  const used = inputs
    .slice(0, MOST_INPUTS)
    .map((input) => `${input.kind} ${safe(input.name)}  ${theme.dim(input.hash)}`);
  if (inputs.length > MOST_INPUTS) used.push(`and ${count(inputs.length - MOST_INPUTS)} more; --json lists them all`);
  const output = outputLines(out, diagnosis.output);
  return [
    ...(error
      ? failureLines(out, `${theme.bold(theme.red("failed"))} ${theme.bold(safe(name))}:`, error)
      : [`${theme.bold(theme.green("built"))} ${theme.bold(safe(name))}`]),
    "",
    ...field("at", moment(diagnosis.at)),
    ...field("time", duration(diagnosis.seconds)),
    ...field("attempts", String(diagnosis.attempts)),
    ...field("seed", String(diagnosis.seed)),
    ...field("inputs", ...used),
    ...(error ? field("debug", `rmake make ${asArgument(name)} --force --inspect`) : []),
    ...(output.length > 0 ? [theme.bold("output"), ...output] : []),
  ];
}

function runLines({ theme, columns }: Channel, entries: readonly HistoryEntry[]): string[] {
  const runs = new Map(entries.map(({ run }) => [run.id, run]));
  return [...runs.values()].flatMap(({ id, node, rmake, packages }) => {
    const versions = [["node", node], ["rmake", rmake], ...Object.entries(packages)].map((pair) =>
      safe(pair.join(" ")),
    );
    return labelled(theme.dim(`run ${id}`), 10, flow(versions, ", ", columns - 10));
  });
}

function historyLines(out: Channel, entries: readonly HistoryEntry[]): string[] {
  const rows = entries.map(({ id, name, builtAt, run, seconds, size, current, accepted, reason }) => {
    const notes = [current && out.theme.green("current"), accepted && "accepted", reason && pastReasonText(reason)];
    const note = notes.filter(Boolean).join("; ");
    return [id, safe(name), moment(builtAt), String(run.id), duration(seconds), bytes(size), note];
  });
  return [...table(out, HISTORY_COLUMNS, rows), "", ...runLines(out, entries)];
}

async function history(session: Session, name: string | undefined, { limit }: { limit?: number }): Promise<void> {
  const { out, flags } = session;
  const entries = await session.project.history(name);
  if (entries.length === 0 && !flags.json) return session.note("No results are recorded yet; run `rmake` first.");
  const shown = entries.slice(0, limit ?? (out.isTTY && !flags.json ? ENTRIES_ON_A_TERMINAL : Infinity));
  await session.show(shown, () => historyLines(out, shown));
  if (limit === undefined && shown.length < entries.length) {
    session.note(`These are the newest of ${count(entries.length)}; --limit N shows more.`);
  }
}

async function manifest(session: Session, { csv }: { csv?: boolean }): Promise<void> {
  if (csv && session.flags.json) throw usage("--csv and --json cannot be used together");
  const rows = await session.project.manifest();
  if (session.flags.json) return session.show(rows, () => []);
  const columns = ["name", "fingerprint", "value"] as const;
  const row = (at: number): string[] => columns.map((column) => rows[at][column]);
  await session.out.pour(csvLines({ columns: [...columns], length: rows.length, row }, session.out.isTTY));
}

/** `diagnose`, `history` and `manifest`. */
export function addHistory(program: Command, session: Session): void {
  program
    .command("diagnose")
    .description("show a target's last error, stack, output, seed and inputs")
    .argument("<name>", "a target or a member")
    .action(async (name: string) => {
      await session.show(await session.project.diagnose(name), (found) => diagnosisLines(session.out, found));
    });
  program
    .command("history")
    .description("list past results with their ids, newest first")
    .argument("[name]", "a target, a family or a member")
    .option("-n, --limit <n>", "show at most this many", integer(1))
    .action((name: string | undefined, flags) => history(session, name, flags));
  program
    .command("manifest")
    .description("print the current fingerprints as sorted CSV, fit for git")
    .option("--csv", "print CSV (the default)")
    .action((flags) => manifest(session, flags));
}
