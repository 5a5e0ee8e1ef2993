import { isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import { type Script, parseScript, textAt } from "../../outline/parse.ts";
import { isRelative, pathFrom, placeAt, readText } from "../../outline/text.ts";
import { type Place, RmakeError } from "../../protocol/errors.ts";
import { onDisk, writeFiles } from "../write.ts";
import { forPlan, specifiersOf } from "./dialects.ts";
import { findDoubts } from "./doubts.ts";
import { Effects } from "./effects.ts";
import { Restorer, findExport, withoutSections } from "./exported.ts";
import { groupsOf } from "./groups.ts";
import { jupyterScript } from "./jupyter.ts";
import { markdownScript } from "./markdown.ts";
import { PlanWriter } from "./rewrite.ts";
import { Units } from "./units.ts";

/** The plan that `importScript` wrote. */
export interface Imported {
  file: string;
  targets: string[];
  /** The targets that hold several statements, each with the place of its first. */
  joined: { target: string; place: Place; statements: number; reason: string }[];
  /** The statements that are in the plan only as comments. */
  unplaced: { place: Place; text: string; reason: string }[];
  /** Code that is in the plan, and that the user should check. */
  doubts: { place: Place; reason: string }[];
  /** The packages that the plan imports. */
  packages: string[];
}

/** A script's text. If its lines are not those of its file, `lines` has the file's for each. */
interface Source {
  text: string;
  lines?: number[];
  /** The chunks that cannot be part of it. */
  skipped?: Imported["unplaced"];
}

/** Turns a script or a notebook into a plan. Paths start at the working directory. */
export async function importScript(options: { source: string; output?: string; force: boolean }): Promise<Imported> {
  const [path, file] = [resolve(options.source), resolve(options.output ?? "plan.ts")];
  if (path === file) {
    const hint = "Name another file for the plan with --output.";
    throw new RmakeError({ code: "USAGE", message: `The plan would overwrite its source ${options.source}`, hint });
  }
  const name = pathFrom(process.cwd(), path);
  const source = readSource(path, name);
  const inFile = (place: Place): Place =>
    source.lines ? { ...place, line: source.lines[place.line - 1], column: 1 } : place;
  const written = parse(name, source.text, inFile);
  refusePlan(written);
  const script = parse(name, forPlan(written, path, file), inFile);
  const placeOf = (offset: number): Place => inFile(placeAt(name, script.text, offset));

  const [units, exported] = [new Units(script), findExport(script)];
  const restorer = exported && new Restorer(script, exported);
  restorer?.restore(units.all);
  units.assignRoles();
  const effects = new Effects(units, dirname(file));
  const groups = groupsOf(units, effects);
  const writer = new PlanWriter({ units, effects, groups, verbs: restorer?.verbs ?? new Map() });
  const plan = exported ? withoutSections(writer.write()) : writer.write();
  writeFiles(new Map([[file, `${tidy(plan).trim()}\n`]]), options.force);

  const unplaced = units.all.flatMap(({ statement, reason }) =>
    reason ? [{ place: placeOf(statement.start), text: textAt(script, statement), reason }] : [],
  );
  return {
    file,
    targets: [...(restorer?.targets ?? []), ...[...writer.targets.values()].flat()],
    joined: groups.flatMap((group) => {
      const { units: members, reason } = group;
      return reason
        ? [
            {
              target: writer.targets.get(group)![0],
              place: placeOf(members[0].statement.start),
              statements: members.length,
              reason,
            },
          ]
        : [];
    }),
    unplaced: [...(source.skipped ?? []), ...unplaced],
    doubts: findDoubts(units, dirname(path) !== dirname(file)).map(({ start, reason }) => ({
      place: placeOf(start),
      reason,
    })),
    packages: packagesOf(script),
  };
}

function readSource(path: string, name: string): Source {
  const text = onDisk(path, () => readText(path, name));
  if (/\.ipynb$/i.test(path)) return jupyterScript(text, name);
  return /\.(q?md|markdown)$/i.test(path) ? markdownScript(path) : { text };
}

function parse(name: string, text: string, inFile: (place: Place) => Place): Script {
  try {
    return parseScript(name, text);
  } catch (error) {
    throw error instanceof RmakeError ? new RmakeError({ ...error.toJSON(), places: error.places.map(inFile) }) : error;
  }
}

function refusePlan({ statements, name, text }: Script): void {
  const verbs = ["target", "map", "cross", "report"];
  const found = statements.find(
    ({ source, imports }) => source === "rmake" && imports.some((link) => verbs.includes(link.name)),
  );
  if (!found) return;
  const places = [placeAt(name, text, found.start)];
  throw new RmakeError({
    code: "USAGE",
    message: `${name} is a plan already`,
    hint: `Run it with rmake -f ${name}.`,
    places,
  });
}

function packagesOf(script: Script): string[] {
  const sources = specifiersOf(script)
    .map(({ source }) => source)
    .filter((it) => !isRelative(it) && !isBuiltin(it));
  return [...new Set(sources.flatMap((source) => /^(@\w[\w.-]*\/)?\w[\w.-]*(?=\/|$)/.exec(source)?.[0] ?? []))].sort();
}

// Fences and moved statements leave blank lines behind. Only those between statements go: a template literal keeps its own.
function tidy(text: string): string {
  const { statements } = parseScript("plan", text);
  const gaps = statements.map(({ start }, index) => [statements[index - 1]?.end ?? 0, start]);
  const parts = gaps.flatMap(([from, to], index) => [
    text.slice(from, to).replace(/\n{3,}/g, "\n\n"),
    text.slice(to, statements[index].end),
  ]);
  return parts.join("") + text.slice(statements.at(-1)?.end ?? 0).replace(/\n{3,}/g, "\n\n");
}
