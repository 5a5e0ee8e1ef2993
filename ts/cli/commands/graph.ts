import { basename, extname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { lazy } from "../../native/dist.ts";
import { refuseOverwrite } from "../../project/overwrite.ts";
import type { GraphOptions, SurveyOptions } from "../../project/types.ts";
import { safeLines } from "../../ui/text.ts";
import { given, integer, outputPath, someNames, surveyOptions, usage, withSurveyFlags } from "../flags.ts";
import type { Session } from "../session.ts";
import { writeFile } from "../write-file.ts";

const FORMATS = ["html", "svg", "dot", "mermaid", "json"] as const;
type Format = (typeof FORMATS)[number];

interface Flags extends SurveyOptions {
  format?: Format;
  output?: string;
  targetsOnly?: boolean;
  upstream?: boolean;
  downstream?: boolean;
  depth?: number;
  clusterBy?: string;
  maxMembers?: number;
  unfold?: boolean;
}

const EXTENSIONS: Record<string, Format> = {
  ".html": "html",
  ".htm": "html",
  ".svg": "svg",
  ".dot": "dot",
  ".gv": "dot",
  ".mmd": "mermaid",
  ".mermaid": "mermaid",
  ".json": "json",
};
const DEFAULT_FILE = "rmake-graph.html";
const MOST_MEMBERS = 2000;

function graphOptions(names: string[], flags: Flags, isJson: boolean): GraphOptions {
  const { upstream, downstream, depth, targetsOnly } = flags;
  if (names.length === 0 && (upstream || downstream || depth !== undefined)) {
    throw usage("--upstream, --downstream and --depth need a name", "For example: `rmake graph fit --upstream`.");
  }
  const wantsAll = isJson || flags.unfold || flags.clusterBy !== undefined;
  return given({
    ...surveyOptions(flags),
    targetsOnly,
    names: someNames(names),
    direction: upstream === downstream ? undefined : upstream ? "upstream" : "downstream",
    depth,
    maxMembers: flags.maxMembers ?? (wantsAll ? undefined : MOST_MEMBERS),
  });
}

/** The format that a file's extension names, if it has one. */
function formatOf(file: string = ""): Format | undefined {
  const extension = extname(file).toLowerCase();
  if (extension === "" || extension in EXTENSIONS) return EXTENSIONS[extension];
  const hint = `End the file in one of ${Object.keys(EXTENSIONS).join(", ")}, or give --format.`;
  throw usage(`a graph cannot be written as ${extension}`, hint);
}

/** The file to write, or nothing for standard output. A page goes to a file unless it was asked for in a pipe. */
function destination(session: Session, flags: Flags, format: Format): string | undefined {
  if (flags.output !== undefined) return flags.output === "-" ? undefined : flags.output;
  return format === "html" && (flags.format === undefined || session.out.isTTY) ? resolve(DEFAULT_FILE) : undefined;
}

async function graph(session: Session, names: string[], flags: Flags): Promise<void> {
  const { out, flags: common } = session;
  const format = flags.format ?? formatOf(flags.output) ?? (common.json ? "json" : "html");
  if (common.json && format !== "json" && (flags.output ?? "-") === "-") {
    throw usage("--json and --format cannot be used together", "Only one can have standard output; add -o FILE.");
  }
  const file = destination(session, flags, format);
  const options = graphOptions(names, flags, common.json || format === "json");
  const { project } = session;
  const found = await project.graph(options);
  const { renderGraph } = lazy<typeof import("../../graph/render.ts")>("graph");
  const text = renderGraph(found, {
    format,
    title: basename(project.root),
    clusterBy: flags.clusterBy,
    unfold: flags.unfold,
  });
  if (file === undefined) return out.lines(out.isTTY ? safeLines(text.trimEnd()) : [text.trimEnd()]);
  refuseOverwrite(file, project.touched().read, "--output");
  writeFile(file, text);
  session.note(`Wrote ${session.shown(file)}`);
  if (common.json) await session.show(found, () => []);
}

/** `graph`. */
export function addGraph(program: Command, session: Session): void {
  const command = program
    .command("graph")
    .description("draw the plan: targets, functions and files")
    .argument("[names...]", "draw only the neighbourhood of these")
    .addOption(new Option("--format <format>", "default: by the file's extension, else html").choices(FORMATS))
    .option("-o, --output <file>", `where to write; - is standard output (html: ${DEFAULT_FILE})`, (text) =>
      text === "-" ? text : outputPath(text),
    )
    .option("--targets-only", "leave out functions and files")
    .option("--upstream", "only what the names need")
    .option("--downstream", "only what needs the names")
    .option("--depth <n>", "reach this many edges from the names", integer(0))
    .option("--cluster-by <axis>", "box members by their item on this axis")
    .option(
      "--max-members <n>",
      `of a larger family, include only members that failed or are outdated (default: ${MOST_MEMBERS})`,
      integer(0),
    )
    .option("--unfold", "draw each member of a family");
  withSurveyFlags(command).action((names: string[], flags: Flags) => graph(session, names, flags));
}
