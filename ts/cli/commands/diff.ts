import type { Command } from "commander";
import type {
  Changed,
  ChangedField,
  ChangedFile,
  PastRun,
  RunDiff,
  TableDiff,
  ValueDiff,
} from "../../protocol/experiments.ts";
import { count, moment, plural } from "../../protocol/units.ts";
import type { Channel } from "../../ui/channel.ts";
import { diffLines } from "../../ui/diff.ts";
import { table } from "../../ui/table.ts";
import { few, safe } from "../../ui/text.ts";
import { fold } from "../fold.ts";
import type { Session } from "../session.ts";
import { figure, gitText } from "./runs.ts";

const MOST_LINES = 40;
const MOST_NAMES = 8;
const WORDS = { unknown: "not in both runs", mended: "no longer fails" } as Record<string, string | undefined>;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
const cell = (value: unknown): string => (value === undefined ? "(none)" : safe(JSON.stringify(value)));
const arrow = ({ from, to }: { from?: unknown; to?: unknown }): string => `${cell(from)} → ${cell(to)}`;

function first<T>(items: readonly T[], lines: (item: T) => string[]): string[] {
  const more = items.length - MOST_LINES;
  return [
    ...items.slice(0, MOST_LINES).flatMap(lines),
    ...(more > 0 ? [`and ${count(more)} more; --json lists them all`] : []),
  ];
}

function headLine({ theme }: Channel, label: string, run: PastRun): string {
  const notes = [
    moment(run.at),
    gitText(run),
    run.status !== "done" && run.status,
    run.targets.length > 0 && `only ${few(run.targets, 3)}`,
  ];
  return `${label} ${theme.bold(`run ${run.id}`)}  ${theme.dim(notes.filter(Boolean).join("  "))}`;
}

function metricLines(out: Channel, metrics: RunDiff["metrics"]): string[] {
  const signed = (change: number): string => (change === 0 ? "same" : `${change > 0 ? "+" : ""}${figure(change)}`);
  const rows = metrics.map(({ name, from, to, change }) => [
    safe(name),
    figure(from) || "(none)",
    "→",
    figure(to) || "(none)",
    change === undefined ? "" : signed(change),
  ]);
  const [left, right] = [{ title: "" }, { title: "", align: "right" } as const];
  return table(out, [left, right, left, right, left], rows);
}

function fileLines(out: Channel, files: readonly ChangedFile[]): string[] {
  return first(files, ({ name, change, diff }) => [`${safe(name)} ${change}`, ...indented(diffLines(out, diff))]);
}

function resultLines(results: RunDiff["results"]): string[] {
  return [...new Set(results.map(({ change }) => change))].map((change) => {
    const folds = fold(
      results.filter((result) => result.change === change),
      false,
      [],
    );
    const names = folds.map(({ name, items }) =>
      items.length > 1 ? `${name} (${plural(items.length, "member")})` : items[0].name,
    );
    return `${WORDS[change] ?? change}: ${few(names, MOST_NAMES * 3)}`;
  });
}

function tableLines({ theme }: Channel, diff: TableDiff): string[] {
  const { from, to, key, rows } = diff;
  const shape = (side: TableDiff["from"]): string => `${plural(side.rows, "row")} × ${plural(side.columns, "column")}`;
  const counts = (["changed", "added", "removed"] as const).filter((each) => diff[each] > 0);
  const summary = [
    ...counts.map((each) => `${count(diff[each])} ${each}`),
    ...(diff.reordered ? ["in another order"] : []),
  ];
  const cells = (record: object): string =>
    Object.entries(record)
      .map(([name, value]) => `${safe(name)} ${cell(value)}`)
      .join(", ");
  const rowLine = ({ change, row, from: before = {}, to: after = {} }: TableDiff["rows"][number]): string => {
    if (change !== "changed")
      return change === "added" ? theme.green(`+ ${cells(after)}`) : theme.red(`- ${cells(before)}`);
    const where = key.length > 0 ? cells(Object.fromEntries(key.map((name) => [name, after[name]]))) : `row ${row}`;
    const columns = Object.keys(after).filter((name) => !key.includes(name));
    return `~ ${where}: ${columns.map((name) => `${safe(name)} ${arrow({ from: before[name], to: after[name] })}`).join(", ")}`;
  };
  const more = diff.added + diff.removed + diff.changed - rows.length;
  return [
    shape(from) === shape(to) ? shape(to) : `${shape(from)} → ${shape(to)}`,
    ...(diff.addedColumns.length > 0 ? [`new columns: ${few(diff.addedColumns, MOST_NAMES)}`] : []),
    ...(diff.removedColumns.length > 0 ? [`dropped columns: ${few(diff.removedColumns, MOST_NAMES)}`] : []),
    ...(summary.length > 0 ? [`rows: ${summary.join(", ")}`] : []),
    ...rows.map(rowLine),
    ...(more > 0 ? [`and ${count(more)} more`] : []),
  ];
}

function fieldLines(out: Channel, field: ChangedField): string[] {
  const path = safe(field.path);
  if (!field.table && !field.diff) return [path ? `${path}: ${arrow(field)}` : arrow(field)];
  const lines = field.table ? tableLines(out, field.table) : diffLines(out, field.diff);
  return path ? [`${path}:`, ...indented(lines)] : lines;
}

function valueLines(out: Channel, { change, fields, more, problem }: ValueDiff): string[] {
  if (problem) return [safe(problem)];
  if (change !== "changed") return [change === "same" ? "the same in both runs" : (WORDS[change] ?? change)];
  if (fields.length === 0) return ["its parts are equal: its output files, or the order or types of its parts, differ"];
  return [...fields.flatMap((field) => fieldLines(out, field)), ...(more > 0 ? [`and ${count(more)} more`] : [])];
}

function runDiffLines(out: Channel, diff: RunDiff): string[] {
  const { from, to, freed } = diff;
  const changed = (items: Changed<unknown>[]): string[] => items.map((item) => `${safe(item.name)}: ${arrow(item)}`);
  const sections: [string, string[]][] = [
    [
      "parameters",
      changed(from.seed === to.seed ? diff.params : [...diff.params, { name: "--seed", from: from.seed, to: to.seed }]),
    ],
    ["code", fileLines(out, diff.code)],
    ["packages", changed(diff.packages)],
    ["files", fileLines(out, diff.files)],
    ["metrics", metricLines(out, diff.metrics)],
    ["results", freed.length > 0 || diff.results.length > 0 ? resultLines(diff.results) : ["all the same"]],
    ...diff.values.map((value): [string, string[]] => [safe(value.name), valueLines(out, value)]),
  ];
  const lost = freed.map((id) => `Only the parameters and metrics of run ${id} are kept, so nothing else is compared.`);
  return [
    headLine(out, "from", from),
    headLine(out, "to  ", to),
    ...sections.flatMap(([title, lines]) => (lines.length > 0 ? ["", out.theme.bold(title), ...indented(lines)] : [])),
    ...(lost.length > 0 ? ["", ...lost] : []),
  ];
}

/** `diff`. */
export function addDiff(program: Command, session: Session): void {
  program
    .command("diff")
    .description("compare two runs: parameters, code, files, metrics and results")
    .argument("<a>", "a run's id, or a git commit, branch or tag")
    .argument("[b]", "the same (default: the latest run)")
    .argument("[names...]", "targets whose values to compare")
    .action(async (from: string, to: string | undefined, names: string[]) => {
      const diff = await session.project.compare({ from, to, names, toMayBeName: true });
      await session.show(diff, () => runDiffLines(session.out, diff));
    });
}
