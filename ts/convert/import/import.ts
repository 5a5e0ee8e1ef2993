import { dirname, resolve } from "node:path";
import { type Place, RmakeError } from "../../protocol/errors.ts";
import { type Edit, replace } from "../../outline/edits.ts";
import { type Script, parseScript, textAt } from "../../outline/parse.ts";
import { isRelative, pathFrom, placeAt, readText, specifierFrom } from "../../outline/text.ts";
import { onDisk, writeFiles } from "../write.ts";
import { type Doubt, findDoubts } from "./doubts.ts";
import { Restorer, findExport, withoutSections } from "./exported.ts";
import { notebookScript } from "./notebook.ts";
import { placeUnits } from "./place.ts";
import { rewrite } from "./rewrite.ts";
import { fileCalls, unitsOf } from "./units.ts";

/** A statement that is in the plan only as a comment. */
export interface Unplaced {
  place: Place;
  text: string;
  reason: string;
}

/** The plan that `importScript` wrote. */
export interface Imported {
  file: string;
  targets: string[];
  unplaced: Unplaced[];
  doubts: Doubt[];
}

/** Turns a script or a notebook into a plan. Paths start at the working directory. */
export async function importScript(options: { source: string; output?: string; force: boolean }): Promise<Imported> {
  const [source, file] = [resolve(options.source), resolve(options.output ?? "plan.ts")];
  if (source === file) {
    const hint = "Name another file for the plan with --output.";
    throw new RmakeError({ code: "USAGE", message: `The plan would overwrite its source ${options.source}`, hint });
  }
  const written = onDisk(source, () => readText(source));
  const isNotebook = /\.(q?md|markdown)$/i.test(source);
  const script = parseScript(pathFrom(process.cwd(), source), isNotebook ? notebookScript(source) : written);
  const moves = movedImports(script, dirname(source), dirname(file));
  const exported = findExport(script);
  const { text, ...found } = convert(script, moves, exported && new Restorer(script, exported, moves));
  const plan = exported ? withoutSections(text) : text;
  writeFiles(new Map([[file, `${(isNotebook || exported ? tidy(plan) : plan).trim()}\n`]]), options.force);
  return { file, ...found };
}

function convert(script: Script, moves: Edit[], restorer?: Restorer): Omit<Imported, "file"> & { text: string } {
  refusePlan(script);
  const [units, files] = [unitsOf(script), fileCalls(script)];
  restorer?.restore(units);
  placeUnits(script, units, files);
  const unplaced = units.flatMap(({ statement, reason }) =>
    reason
      ? [{ place: placeAt(script.name, script.text, statement.start), text: textAt(script, statement), reason }]
      : [],
  );
  const { text, targets } = rewrite(script, units, files, moves, restorer?.verbs ?? new Map());
  return { text, targets: [...(restorer?.targets ?? []), ...targets], unplaced, doubts: findDoubts(script, units) };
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

function movedImports(script: Script, from: string, to: string): Edit[] {
  const literals = [
    ...script.statements.map((statement) => ({ range: statement, source: statement.source })),
    ...script.calls
      .filter(({ callee }) => /^(import|require)$/.test(textAt(script, callee)))
      .map((call) => ({ range: call, source: call.literal })),
  ];
  return literals.flatMap(({ range, source }) => {
    if (from === to || !source || !isRelative(source)) return [];
    const start = range.start + textAt(script, range).lastIndexOf(source);
    return [replace({ start, end: start + source.length }, specifierFrom(to, resolve(from, source)))];
  });
}

// Fences leave blank lines behind. Only those between statements go: a template literal keeps its own.
function tidy(text: string): string {
  const { statements } = parseScript("plan", text);
  return text.replace(/\n{3,}/g, (run, at: number) =>
    statements.some(({ start, end }) => start < at && at < end) ? run : "\n\n",
  );
}
