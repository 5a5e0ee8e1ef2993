import { basename, extname, join, resolve } from "node:path";
import { RmakeError } from "../../protocol/errors.ts";
import type { LocalProject } from "../../project/types.ts";
import { SECTIONS, sectionComment } from "../sections.ts";
import { fenced } from "../../outline/text.ts";
import { writeFiles } from "../write.ts";
import { type Draft, type Wanted, draft, paragraphs } from "./draft.ts";
import { loadModules } from "./modules.ts";
import { dependencyOrder } from "./order.ts";

/** What `exportPlan` wrote. */
export interface Exported {
  file: string;
  /** The targets and families, in the order in which they run. */
  targets: string[];
}

/** What to export, and where. The default is `script.mjs` or `notebook.md` beside the plan. */
export interface ExportOptions {
  project: LocalProject;
  kind: "script" | "notebook";
  output?: string;
  force: boolean;
}

const ENDINGS = { script: [".mjs", ".js", ".ts", ".mts"], notebook: [".md", ".qmd", ".markdown"] };

// The id of an item that has no short text is a hash that only the engine can work out.
const HASHED_ID = /_[\da-f]{8}/;

/** Writes a plan as one file that runs without rmake. */
export async function exportPlan({ project, kind, output, force }: ExportOptions): Promise<Exported> {
  const file = resolve(output ?? join(project.root, kind + ENDINGS[kind][0]));
  if (!ENDINGS[kind].includes(extname(file))) {
    const hint = `End its name in one of ${ENDINGS[kind].join(", ")}.`;
    throw new RmakeError({ code: "USAGE", message: `A ${kind} cannot be written as ${basename(file)}`, hint });
  }
  const wanted = await wantedOf(project);
  const given = (await project.params()).filter(({ isSet }) => isSet);
  const modules = loadModules(
    project.planFile,
    file,
    Object.fromEntries(given.map(({ name, value }) => [name, value])),
  );
  if (modules.all.some(({ path }) => path === file)) {
    const hint = "Name another file with --output.";
    throw new RmakeError({ code: "USAGE", message: `${basename(file)} is part of the plan`, hint });
  }
  const typed = kind === "notebook" || extname(file).endsWith("ts");
  const pieces = draft(modules, wanted, { file, typed }, kind === "script");
  const text = (kind === "script" ? script : notebook)(pieces, modules.plan.script.name);
  writeFiles(new Map([[file, `${text}\n`]]), force);
  return { file, targets: wanted.map(({ name }) => name) };
}

async function wantedOf(project: LocalProject): Promise<Wanted[]> {
  const order = dependencyOrder(await project.graph({ targetsOnly: true, maxMembers: 0 }));
  const members = new Map(order.map(({ name }): [string, string[]] => [name, []]));
  for (const { name, family } of await project.list()) if (family) members.get(family)?.push(name);
  return [...members].map(([name, names]) => ({
    name,
    members: names.some((member) => HASHED_ID.test(member)) ? names : undefined,
  }));
}

function script({ imports, definitions, steps, standIns }: Draft, plan: string): string {
  return paragraphs([
    `// Exported from ${plan}. It runs every step in turn, and stores nothing.\n${imports}`,
    definitions,
    sectionComment(SECTIONS.steps),
    ...steps.map(({ code }) => code),
    sectionComment(SECTIONS.standIns),
    standIns,
  ]);
}

function notebook({ imports, definitions, steps, standIns }: Draft, plan: string): string {
  const setup = paragraphs([imports, definitions]);
  return paragraphs([
    `---\ntitle: ${JSON.stringify(plan)}\n---`,
    setup && fenced("{ts output=false}", setup),
    `## ${SECTIONS.steps}`,
    ...steps.map(({ code, variable }) => fenced("{ts rows=10}", `${code}\n${variable};`)),
    fenced("{ts include=false}", paragraphs([sectionComment(SECTIONS.standIns), standIns])),
  ]);
}
