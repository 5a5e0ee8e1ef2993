import type { Command } from "commander";
import type { Checked, Deps, Status, Why } from "../../protocol/results.ts";
import type { SurveyOptions } from "../../project/types.ts";
import type { Channel } from "../../ui/channel.ts";
import { diffLines } from "../../ui/diff.ts";
import { problemLines } from "../../ui/problems.ts";
import { pastReasonText, reasonText, STATUS_COLOURS } from "../../ui/states.ts";
import { labelled } from "../../ui/table.ts";
import { asArgument, few, safe } from "../../ui/text.ts";
import { count, moment, plural } from "../../protocol/units.ts";
import { surveyOptions, withSurveyFlags } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 3;
const LINKS_AT_EACH_END = 3;
const EDITS_AT_EACH_END = 10;
const VERDICTS: Record<Status, string> = {
  current: "is up to date",
  outdated: "is outdated",
  maybe: "may run, if what it needs gives a new result",
  new: "has never been built",
  failed: "failed in its last run",
};

type Fold = Why["summary"][number];

/** A line of the chain: who has which reasons. */
interface Step {
  who: string[];
  lines: string[];
  isUpstream: boolean;
}

/** Up to three members by name, and more as their family. */
function whoOf({ names, count: members, family, familySize }: Fold): string[] {
  if (members === names.length) return names;
  const part = members === familySize ? "" : `${count(members)} of `;
  return [`${family} (${part}${plural(familySize!, "member")})`];
}

/** One step for each reason, but that those which only name another target share one. */
function stepsOf(out: Channel, { status, summary }: Why): Step[] {
  const text = status === "current" ? pastReasonText : reasonText;
  const upstream = new Map<string, Step>();
  return summary.flatMap((fold) => {
    const [who, { reason }] = [whoOf(fold), fold];
    if (reason.kind !== "target") {
      const message =
        reason.from === undefined ? reason.message : `${reason.message} from ${reason.from} to ${reason.to}`;
      const diff = diffLines(out, reason.diff).map((line) => `    ${line}`);
      return { who, lines: [text({ ...reason, message }), ...diff], isUpstream: false };
    }
    // Two sets of members may have one size.
    const key = `${fold.names.join("\n")}\n${fold.count}`;
    const known = upstream.get(key);
    known?.lines.push(reason.message);
    return known ? [] : upstream.set(key, { who, lines: [reason.message], isUpstream: true }).get(key)!;
  });
}

/** Each reason once, with all who have it. Of a long way from the edits to the target, only the ends are told. */
function chainLines(out: Channel, why: Why): string[] {
  const shared = new Map<string, Step>();
  for (const step of stepsOf(out, why)) {
    const lines = step.isUpstream ? [few(step.lines, MOST_NAMES, "; ")] : step.lines;
    const key = `${step.who[0] === why.name}\n${lines.join("\n")}`;
    shared.set(key, { ...step, lines, who: [...(shared.get(key)?.who ?? []), ...step.who] });
  }
  const all = [...shared.values()];
  const middle = (steps: Step[], kept: number): Step[] => (steps.length > 2 * kept + 1 ? steps.slice(kept, -kept) : []);
  const hidden = new Set([
    ...middle(
      all.filter(({ isUpstream }) => isUpstream),
      LINKS_AT_EACH_END,
    ),
    ...middle(
      all.filter(({ isUpstream }) => !isUpstream),
      EDITS_AT_EACH_END,
    ),
  ]);
  const firstHidden = all.find((step) => hidden.has(step));
  return all.flatMap((step) => {
    if (hidden.has(step)) return step === firstHidden ? [`  … ${count(hidden.size)} more; --json lists them`] : [];
    const [text, ...diff] = step.lines;
    return [`  ${out.theme.bold(few(step.who, MOST_NAMES))}: ${text}`, ...diff];
  });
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
