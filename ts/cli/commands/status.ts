import type { Command } from "commander";
import type { Listed, Outdated, Status } from "../../protocol/results.ts";
import type { SurveyOptions } from "../../project/types.ts";
import type { Channel } from "../../ui/channel.ts";
import { reasonText, STATUS_COLOURS } from "../../ui/states.ts";
import { type Column, table } from "../../ui/table.ts";
import { safe } from "../../ui/text.ts";
import { bytes, count, duration, moment } from "../../protocol/units.ts";
import { someNames, surveyOptions, withSurveyFlags } from "../flags.ts";
import { type Fold, fold, sum } from "../fold.ts";
import type { Session } from "../session.ts";

type Flags = SurveyOptions & { unfold?: boolean; check?: boolean };

const MOST_REASONS = 2;
const WORST_FIRST: Status[] = ["failed", "outdated", "new", "maybe", "current"];
const LIST_COLUMNS: Column[] = [
  { title: "name", shrink: "middle" },
  { title: "status" },
  { title: "size", align: "right" },
  { title: "time", align: "right" },
  { title: "built", optional: true },
];

/** The commonest reasons among `items`. */
function reasons(items: readonly Outdated[]): string {
  const counts = new Map<string, number>();
  for (const item of items)
    for (const text of item.reasons.map(reasonText)) counts.set(text, (counts.get(text) ?? 0) + 1);
  const texts = [...counts].toSorted((a, b) => b[1] - a[1]).map(([text]) => text);
  const more = texts.length > MOST_REASONS ? [`${count(texts.length - MOST_REASONS)} more`] : [];
  return [...texts.slice(0, MOST_REASONS), ...more].join("; ");
}

function outdatedLine({ theme }: Channel, { name, isFamily, items }: Fold<Outdated>): string {
  const certain = items.filter((item) => item.certain);
  const members = items.find(({ familySize }) => familySize !== undefined)?.familySize ?? 0;
  const size = count(members + items.filter(({ family }) => family === undefined).length);
  const doubtful = items.length - certain.length;
  const share = (part: number): string => (isFamily ? `${count(part)} of ${size} ` : "");
  const shared = items.filter((item) => item.remote).length;
  const restorable = items.filter((item) => item.restorable).length - shared;
  const states = [
    certain.length > 0 && theme.yellow(`${share(certain.length)}outdated`),
    restorable > 0 && theme.magenta(`${isFamily ? `${count(restorable)} ` : ""}will be restored`),
    shared > 0 && theme.magenta(`${isFamily ? `${count(shared)} ` : ""}on the remote`),
    doubtful > 0 && theme.blue(`${share(doubtful)}may run`),
  ];
  const why = reasons(certain.length > 0 ? certain : items);
  return `${theme.bold(safe(name))}: ${states.filter(Boolean).join(", ")}${why && theme.dim(` (${why})`)}`;
}

function statusText({ theme }: Channel, { isFamily, items }: Fold<Listed>): string {
  // A family is listed after its members only if its list of them is outdated. A `reduce`'s steps have no axes.
  const { status: last, family } = items.at(-1)!;
  if (!isFamily || (family === undefined && items[0].axes)) return theme[STATUS_COLOURS[last]](last);
  const present = WORST_FIRST.map((status) => ({ status, size: items.filter((item) => item.status === status).length }))
    .filter(({ size }) => size > 0)
    .filter(({ status }, at) => at === 0 || status !== "current");
  const parts = present.map(({ status, size }, at) =>
    theme[STATUS_COLOURS[status]](`${count(size)} ${at === 0 ? `of ${count(items.length)} ` : ""}${status}`),
  );
  return parts.join(", ");
}

function listRow(out: Channel, folded: Fold<Listed>): string[] {
  const size = sum(folded.items, (item) => item.size);
  const seconds = sum(folded.items, (item) => item.seconds);
  const latest = folded.items.reduce((last, { builtAt = "" }) => (builtAt > last ? builtAt : last), "");
  return [
    safe(folded.name),
    statusText(out, folded),
    size === undefined ? "" : bytes(size),
    seconds === undefined ? "" : duration(seconds),
    latest && out.theme.dim(moment(latest).slice(0, -3)),
  ];
}

async function outdated(session: Session, names: string[], flags: Flags): Promise<void> {
  const items = await session.project.outdated(someNames(names), surveyOptions(flags));
  await session.show(items, () => fold(items, flags.unfold, names).map((each) => outdatedLine(session.out, each)));
  if (items.length === 0 && !session.flags.json) session.note("Everything is up to date.");
  if (items.length > 0 && flags.check) session.status = 1;
}

async function list(session: Session, names: string[], flags: Flags): Promise<void> {
  const items = await session.project.list(someNames(names), surveyOptions(flags));
  await session.show(items, () => {
    const rows = fold(items, flags.unfold, names).map((each) => listRow(session.out, each));
    return table(session.out, LIST_COLUMNS, rows);
  });
}

/** `outdated` and `list`. */
export function addStatus(program: Command, session: Session): void {
  const listing = (name: string, description: string): Command =>
    withSurveyFlags(program.command(name))
      .description(description)
      .argument("[names...]", "targets, families or members")
      .option("--unfold", "give each member of a family its own line");
  listing("outdated", "say what will run and what may")
    .option("--check", "exit 1 if anything will or may run")
    .action((names: string[], flags: Flags) => outdated(session, names, flags));
  listing("list", "list targets with their status, size and time").action((names: string[], flags: Flags) =>
    list(session, names, flags),
  );
}
