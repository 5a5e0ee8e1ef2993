import type { Command } from "commander";
import type { Checked, Deps, Reason, Status, Why } from "../../protocol/results.ts";
import type { SurveyOptions } from "../../project/types.ts";
import type { Channel } from "../../ui/channel.ts";
import { problemLines } from "../../ui/problems.ts";
import { pastReasonText, reasonText, STATUS_COLOURS } from "../../ui/states.ts";
import { labelled } from "../../ui/table.ts";
import { asArgument, few, safe, safeLines } from "../../ui/text.ts";
import { count, moment, plural } from "../../protocol/units.ts";
import { surveyOptions, withSurveyFlags } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 3;
const STEPS_AT_EACH_END = 15;
const VERDICTS: Record<Status, string> = {
  current: "is up to date",
  outdated: "is outdated",
  maybe: "may run, if what it needs gives a new result",
  new: "has never been built",
  failed: "failed in its last run",
};

function diffLines({ theme }: Channel, { diff }: Reason): string[] {
  if (!diff) return [];
  const paints = new Map([
    ["+", theme.green],
    ["-", theme.red],
  ]);
  return safeLines(diff.trimEnd()).map((line) => `    ${(paints.get(line[0]) ?? theme.dim)(line)}`);
}

/** A step's reasons, each as its lines. Those that only name another target share one. */
function reasonLines(out: Channel, reasons: readonly Reason[], text: (reason: Reason) => string): string[][] {
  const upstream = reasons.filter(({ kind }) => kind === "target").map(({ message }) => message);
  const own = reasons
    .filter(({ kind }) => kind !== "target")
    .map((reason) => [text(reason), ...diffLines(out, reason)]);
  return upstream.length > 0 ? [...own, [few(upstream, MOST_NAMES, "; ")]] : own;
}

/** Each reason once, with all the targets that have it: a family's members mostly share theirs. */
function chainLines(out: Channel, { name: asked, status, chain }: Why): string[] {
  const shared = new Map<string, { lines: string[]; names: string[] }>();
  for (const { name, reasons } of chain) {
    for (const lines of reasonLines(out, reasons, status === "current" ? pastReasonText : reasonText)) {
      const key = `${name === asked}\n${lines.join("\n")}`;
      if (!shared.has(key)) shared.set(key, { lines, names: [] });
      shared.get(key)?.names.push(name);
    }
  }
  const steps = [...shared.values()].map(({ lines: [text, ...diff], names }) => [
    `  ${out.theme.bold(few(names, MOST_NAMES))}: ${text}`,
    ...diff,
  ]);
  const hidden = steps.length - 2 * STEPS_AT_EACH_END;
  if (hidden > 1) steps.splice(STEPS_AT_EACH_END, hidden, [`  … ${count(hidden)} more; --json lists them all`]);
  return steps.flat();
}

function whyLines(out: Channel, why: Why): string[] {
  const { name, status, builtAt } = why;
  const { theme } = out;
  const steps = chainLines(out, why);
  const ran = status === "current" && builtAt ? `. It last ran at ${moment(builtAt)}` : "";
  const verdict = `${theme.bold(safe(name))} ${theme[STATUS_COLOURS[status]](VERDICTS[status])}`;
  const shared = why.remote ? ["Its result is on the remote, so its command will not run."] : [];
  const details = status === "failed" ? [`\`rmake diagnose ${asArgument(name)}\` shows the error.`] : [];
  return [`${verdict}${ran}${steps.length > 0 ? ":" : "."}`, ...steps, ...details, ...shared];
}

function depsLines({ theme }: Channel, deps: Deps): string[] {
  const kinds: Record<string, string[]> = {
    targets: deps.targets.map(safe),
    functions: deps.functions.map(
      ({ name, place }) => safe(name) + (place ? theme.dim(`  ${safe(place.file)}:${place.line}`) : ""),
    ),
    variables: deps.variables.map(safe),
    packages: deps.packages.map(({ name, version }) => `${safe(name)}  ${theme.dim(safe(version))}`),
    env: deps.env.map(safe),
    inputs: deps.inputs.map(safe),
    outputs: deps.outputs.map(safe),
    seed: deps.seed ? ["used in its last run"] : [],
  };
  const lines = Object.entries(kinds).flatMap(([kind, items]) => labelled(theme.bold(kind), 11, items));
  return lines.length > 0 ? lines : [`${safe(deps.name)} depends on its own code alone.`];
}

function checkLines(out: Channel, { problems, notReusable = [] }: Checked): string[] {
  const notes = notReusable.flatMap((note) => [...problemLines(out, { ...note, severity: "note" }), ""]);
  if (problems.length === 0) return [...notes, out.theme.green("No problems found.")];
  const errors = problems.filter(({ severity }) => severity === "error").length;
  return [
    ...notes,
    ...problems.flatMap((problem) => [...problemLines(out, problem), ""]),
    `${plural(errors, "error")}, ${plural(problems.length - errors, "warning")}`,
  ];
}

/** `why`, `deps` and `check`. */
export function addExplain(program: Command, session: Session): void {
  const { out } = session;
  withSurveyFlags(program.command("why"))
    .description("show the chain from an edit to a target, or why it last ran")
    .argument("<name>", "a target, a family or a member")
    .action(async (name: string, flags: SurveyOptions) => {
      await session.show(await session.project.why(name, surveyOptions(flags)), (why) => whyLines(out, why));
    });
  program
    .command("deps")
    .description("list what a target depends on, by kind")
    .argument("<name>", "a target, a family or a member")
    .action(async (name: string) => session.show(await session.project.deps(name), (deps) => depsLines(out, deps)));
  program
    .command("check")
    .description("find cycles, missing files, undefined names and blind spots")
    .action(async () => {
      const checked = await session.project.check();
      await session.show(checked, () => checkLines(out, checked));
      if (!checked.ok) session.status = 1;
    });
}
