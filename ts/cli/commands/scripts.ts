import { resolve } from "node:path";
import { Argument, type Command } from "commander";
import { lazy } from "../../native/dist.ts";
import type { Place } from "../../protocol/errors.ts";
import { problemLines } from "../../ui/problems.ts";
import { asArgument, safe } from "../../ui/text.ts";
import { plural } from "../../protocol/units.ts";
import { path } from "../flags.ts";
import type { Session } from "../session.ts";

interface Flags {
  output?: string;
  force?: boolean;
}

function scripts(): typeof import("../../convert/index.ts") {
  return lazy("scripts");
}

async function init(session: Session, example: string | undefined, flags: Flags & { list?: boolean }): Promise<void> {
  if (flags.list) return session.show(scripts().examples(), (names) => names);
  const folder = flags.output ?? process.cwd();
  const result = await scripts().init({ example, folder, force: flags.force === true });
  await session.show(result, ({ files }) => files.map((file) => `Wrote ${session.shown(resolve(folder, file))}`));
  const where = folder === process.cwd() ? "" : ` in ${asArgument(session.shown(folder))}`;
  const install = result.packages.length > 0 ? `\`npm install ${result.packages.join(" ")}\`, then ` : "";
  if (!session.flags.json) session.note(`Run ${install}\`rmake\`${where} to build it.`);
}

async function importScript(session: Session, source: string, flags: Flags): Promise<void> {
  const output = flags.output ?? session.flags.file ?? resolve("plan.ts");
  const result = await scripts().importScript({ source, output, force: flags.force === true });
  await session.show(result, ({ file, targets, joined }) => [
    `Wrote ${session.shown(file)} with ${plural(targets.length, "target")}`,
    ...joined.map(({ target, place, statements, reason }) =>
      safe(`  ${target} holds ${plural(statements, "statement")} from line ${place.line} on: ${reason}`),
    ),
  ]);
  if (session.flags.json) return;
  const warn = (message: string, place: Place): void =>
    session.note(problemLines(session.err, { severity: "warning", message, places: [place] }).join("\n"));
  for (const { place, reason } of result.unplaced) warn(`this statement could not be placed: ${reason}`, place);
  for (const { place, reason } of result.doubts) warn(`the plan may give another value here: ${reason}`, place);
  if (result.packages.length > 0) session.note(safe(`The plan needs these packages: ${result.packages.join(" ")}`));
}

/** `init`, `import` and `export`. */
export function addScripts(program: Command, session: Session): void {
  program
    .command("init")
    .description("write a starter project, or a worked example")
    .argument("[example]", "one of `rmake init --list`")
    .option("-o, --output <folder>", "where to write it (default: here)", path)
    .option("--list", "name the examples")
    .option("--force", "overwrite files")
    .action((example: string | undefined, flags) => init(session, example, flags));
  program
    .command("import")
    .description("turn a script or a notebook into a plan")
    .argument("<source>", "the script or notebook", path)
    .option("-o, --output <file>", "where to write the plan (default: plan.ts)", path)
    .option("--force", "overwrite the file")
    .action((source: string, flags: Flags) => importScript(session, source, flags));
  program
    .command("export")
    .description("write the plan as a script or a notebook that runs without rmake")
    .addArgument(new Argument("<kind>", "what to write").choices(["script", "notebook"]))
    .option("-o, --output <file>", "where to write it", path)
    .option("--force", "overwrite the file")
    .action(async (kind: "script" | "notebook", { output, force = false }: Flags) => {
      const result = await scripts().exportPlan({ project: session.project, kind, output, force });
      await session.show(result, ({ file }) => [`Wrote ${session.shown(file)}`]);
    });
}
