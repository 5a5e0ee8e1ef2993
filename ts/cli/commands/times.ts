import { type Command, InvalidArgumentError } from "commander";
import { refuseOverwrite } from "../../project/overwrite.ts";
import type { Prediction, Timing } from "../../protocol/results.ts";
import type { PredictOptions } from "../../project/types.ts";
import type { Channel } from "../../ui/channel.ts";
import { type Column, table } from "../../ui/table.ts";
import { few, safe } from "../../ui/text.ts";
import { count, duration, plural } from "../../protocol/units.ts";
import * as flags from "../flags.ts";
import { type Fold, fold, sum } from "../fold.ts";
import { traceOf } from "../formats/trace.ts";
import type { Session } from "../session.ts";
import { writeFile } from "../write-file.ts";

type PredictFlags = Omit<PredictOptions, "times"> & { time?: Record<string, number> };

const MOST_NAMES = 6;
const MOST_WORKERS = 32;
const TIME_COLUMNS: Column[] = [
  { title: "name", shrink: "middle" },
  { title: "wall", align: "right" },
  { title: "cpu", align: "right" },
  { title: "", optional: true },
];
const JOB_COLUMNS: Column[] = [
  { title: "jobs", align: "right" },
  { title: "time", align: "right" },
  { title: "seconds", align: "right" },
  { title: "speed-up", align: "right" },
];

function timeLines(out: Channel, folds: Fold<Timing>[]): string[] {
  const totals = folds.map((folded) => ({ ...folded, wall: sum(folded.items, (item) => item.seconds) ?? 0 }));
  const rows = totals
    .toSorted((a, b) => b.wall - a.wall)
    .map(({ name, isFamily, items, wall }) => [
      safe(name),
      duration(wall),
      duration(sum(items, (item) => item.cpuSeconds) ?? 0),
      isFamily ? out.theme.dim(`${plural(items.length, "member")}, slowest ${duration(items[0].seconds)}`) : "",
    ]);
  return table(out, TIME_COLUMNS, rows);
}

async function times(session: Session, names: string[], given: { trace?: string; unfold?: boolean }): Promise<void> {
  const timings = await session.project.times(flags.someNames(names));
  if (timings.length === 0 && !session.flags.json) return session.note("No times are recorded yet; run `rmake` first.");
  if (given.trace !== undefined) {
    // A broken plan still shows what it read before it broke.
    await session.project.check().catch(() => {});
    refuseOverwrite(given.trace, session.project.touched().read, "--trace");
    writeFile(given.trace, JSON.stringify(traceOf(timings)));
    session.note(`Wrote ${session.shown(given.trace)}; open it at https://ui.perfetto.dev`);
    if (!session.flags.json) return;
  }
  await session.show(timings, () => timeLines(session.out, fold(timings, given.unfold, names)));
}

function predictionLines(out: Channel, { seconds, workers, criticalPath, byJobs }: Prediction): string[] {
  const { bold } = out.theme;
  const targets = sum(workers, (names) => names.length) ?? 0;
  if (targets === 0) return ["Nothing would run. Add --from-scratch to predict a full build."];
  if (seconds === 0) return [`${plural(targets, "target")} would run.`];
  const busy = workers.filter((names) => names.length > 0);
  const workerRows = busy
    .slice(0, MOST_WORKERS)
    .map((names, at) => [String(at + 1), count(names.length), few(names, MOST_NAMES)]);
  const jobRows = byJobs.map((row) => [
    String(row.jobs),
    duration(row.seconds),
    String(Number(row.seconds.toFixed(3))),
    row.seconds > 0 ? `${(byJobs[0].seconds / row.seconds).toFixed(1)}x` : "",
  ]);
  return [
    `${bold(duration(seconds))} for ${plural(targets, "target")} on ${plural(busy.length, "worker")}`,
    `Critical path, ${duration(criticalPath.seconds)}: ${few(criticalPath.names, MOST_NAMES, " > ")}`,
    "",
    ...table(
      out,
      [
        { title: "worker", align: "right" },
        { title: "targets", align: "right" },
        { title: "", shrink: "end" },
      ],
      workerRows,
    ),
    ...(busy.length > MOST_WORKERS ? [`and ${count(busy.length - MOST_WORKERS)} more workers`] : []),
    "",
    ...table(out, JOB_COLUMNS, jobRows),
  ];
}

async function predict(session: Session, names: string[], given: PredictFlags): Promise<void> {
  const { jobs, fromScratch, defaultTime, time } = given;
  const options = flags.given({ targets: flags.someNames(names), jobs, fromScratch, defaultTime, times: time });
  const prediction = await session.project.predict({ ...flags.surveyOptions(given), ...options });
  await session.show(prediction, () => predictionLines(session.out, prediction));
  const { untimed } = prediction;
  if (untimed.length === 0 || session.flags.json) return;
  session.note(`\nNo time is known for ${plural(untimed.length, "target")}: ${few(untimed, MOST_NAMES)}.`);
  session.note(`Each counts as ${duration(defaultTime ?? 0)}; set times with --time NAME=S or --default-time S.`);
}

/** Collects `--time NAME=SECONDS`. The name may hold `=` too. */
function namedTime(text: string, times: Record<string, number> = {}): Record<string, number> {
  const at = text.lastIndexOf("=");
  if (at < 1) throw new InvalidArgumentError("Give a name and seconds, such as fit=90.");
  return { ...times, [text.slice(0, at)]: flags.amount(text.slice(at + 1)) };
}

/** `times` and `predict`. */
export function addTimes(program: Command, session: Session): void {
  program
    .command("times")
    .description("list recorded wall and CPU times, slowest first")
    .argument("[names...]", "targets, families or members")
    .option("--unfold", "give each member of a family its own line")
    .option("--trace <file>", "write the last run as a trace for Perfetto", flags.outputPath)
    .action((names: string[], given) => times(session, names, given));
  const command = program
    .command("predict")
    .description("predict how long a run will take, by number of jobs")
    .argument("[names...]", "count only these and what they need")
    .option("-j, --jobs <n>", "how many commands run at once (default: the cores)", flags.jobs)
    .option("--from-scratch", "count every target, not only outdated ones")
    .option("--time <name=seconds>", "a target's or each member's time; may be repeated", namedTime)
    .option("--default-time <seconds>", "the time of a target that has none (default: 0)", flags.amount);
  flags.withSurveyFlags(command).action((names: string[], given: PredictFlags) => predict(session, names, given));
}
