import type { Command } from "commander";
import type { Param, PastRun } from "../../protocol/experiments.ts";
import { count, duration, moment } from "../../protocol/units.ts";
import type { Channel } from "../../ui/channel.ts";
import { type Column, table } from "../../ui/table.ts";
import { few, safe } from "../../ui/text.ts";
import { integer, usage } from "../flags.ts";
import { csvLines } from "../formats/csv.ts";
import { paramText } from "../params.ts";
import type { Session } from "../session.ts";

const RUNS_ON_A_TERMINAL = 40;
const FIXED = ["id", "at", "seconds", "status", "built", "recovered", "failed", "commit", "branch", "dirty"] as const;

/** A metric to six digits. */
export function figure(value: number | undefined): string {
  return value === undefined ? "" : String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
}

/** `3f2a1bc main, dirty`, or nothing without git. */
export function gitText({ commit, branch, dirty }: PastRun): string {
  return safe([[commit?.slice(0, 7), branch].filter(Boolean).join(" "), dirty && "dirty"].filter(Boolean).join(", "));
}

function namesIn(runs: readonly PastRun[], part: "params" | "metrics"): string[] {
  return [...new Set(runs.flatMap((run) => Object.keys(run[part])))];
}

function own<T>(values: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(values, name) ? values[name] : undefined;
}

function workText({ theme }: Channel, { status, built, recovered, failed, targets }: PastRun): string {
  const parts = [
    built > 0 && `${count(built)} built`,
    recovered > 0 && `${count(recovered)} restored`,
    failed > 0 && theme.red(`${count(failed)} failed`),
    (status === "interrupted" || status === "unfinished") && theme.yellow(status),
    targets.length > 0 && `only ${few(targets, 2)}`,
  ];
  return parts.filter(Boolean).join(", ");
}

function runsLines(out: Channel, runs: readonly PastRun[]): string[] {
  const [params, metrics] = [namesIn(runs, "params"), namesIn(runs, "metrics")];
  type Filled = [Column, (run: PastRun) => string];
  const param = (name: string): Filled => [
    { title: safe(name), shrink: "end" },
    (run) => (Object.hasOwn(run.params, name) ? safe(paramText(run.params[name])) : ""),
  ];
  const metric = (name: string, at: number): Filled => [
    { title: safe(name), align: "right", ...(at > 0 && { optional: true }) },
    (run) => figure(own(run.metrics, name)),
  ];
  const columns: Filled[] = [
    [{ title: "run", align: "right" }, ({ id }) => String(id)],
    [{ title: "at" }, ({ at }) => moment(at)],
    ...(runs.some(gitText) ? [[{ title: "git", shrink: "middle" }, gitText] satisfies Filled] : []),
    ...params.map(param),
    ...metrics.map(metric),
    [{ title: "work", optional: true }, (run) => workText(out, run)],
    [{ title: "time", align: "right", optional: true }, ({ seconds }) => duration(seconds)],
  ];
  const rows = runs.map((run) => columns.map(([, cell]) => cell(run)));
  return table(
    out,
    columns.map(([column]) => column),
    rows,
  );
}

function runsCsv(runs: readonly PastRun[], isTerminal: boolean): Iterable<string> {
  const [params, metrics] = [namesIn(runs, "params"), namesIn(runs, "metrics")];
  const taken = new Set<string>(FIXED);
  const title = (prefix: string) => (name: string) => (taken.size < taken.add(name).size ? name : `${prefix}:${name}`);
  const columns = [...FIXED, ...params.map(title("param")), ...metrics.map(title("metric"))];
  const row = (at: number): unknown[] => [
    ...FIXED.map((key) => runs[at][key]),
    ...params.map((name) => own(runs[at].params, name)),
    ...metrics.map((name) => own(runs[at].metrics, name)),
  ];
  return csvLines({ columns, length: runs.length, row }, isTerminal);
}

async function listRuns(session: Session, { csv, limit }: { csv?: boolean; limit?: number }): Promise<void> {
  const { out, flags } = session;
  if (csv && flags.json) throw usage("--csv and --json cannot be used together");
  const all = await session.project.runs();
  const runs = all.slice(0, limit ?? (out.isTTY && !flags.json && !csv ? RUNS_ON_A_TERMINAL : Infinity));
  if (csv) return out.pour(runsCsv(runs, out.isTTY));
  if (all.length === 0 && !flags.json) {
    const which = flags.set || flags.params ? "with these parameters " : "";
    return session.note(`No run ${which}is recorded yet; run \`rmake\` first.`);
  }
  await session.show(runs, () => runsLines(out, runs));
  if (limit === undefined && runs.length < all.length) {
    session.note(`These are the newest of ${count(all.length)}; --limit N shows more.`);
  }
}

function paramsLines(out: Channel, params: readonly Param[]): string[] {
  if (params.length === 0) return ['The plan has no parameters. Declare one with param("sample", 400).'];
  const rows = params.map(({ name, value, fallback, isSet, choices, about }) => {
    const notes = [about, choices && `one of ${choices.map(paramText).join(", ")}`].filter(Boolean).join("; ");
    return [name, paramText(value), isSet ? paramText(fallback) : "", notes].map(safe);
  });
  const columns: Column[] = [
    { title: "name" },
    { title: "value", shrink: "end" },
    { title: "fallback", shrink: "end" },
    { title: "about", shrink: "end" },
  ];
  const used = <T>(cells: T[]): T[] => cells.filter((_, at) => at < 2 || rows.some((row) => row[at] !== ""));
  return table(out, used(columns), rows.map(used));
}

/** `params` and `runs`. */
export function addRuns(program: Command, session: Session): void {
  program
    .command("params")
    .description("list the plan's parameters with their values")
    .action(async () => session.show(await session.project.params(), (params) => paramsLines(session.out, params)));
  program
    .command("runs")
    .description("list past runs with their commits, parameters and metrics")
    .option("--csv", "print CSV")
    .option("-n, --limit <n>", "show at most this many", integer(1))
    .action((flags) => listRuns(session, flags));
}
