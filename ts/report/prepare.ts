import { extname, resolve } from "node:path";
import { lazy } from "../native/dist.ts";
import { pathFrom } from "../outline/text.ts";
import { fileIn, fileOut } from "../plan/markers.ts";
import { type Place, RmakeError } from "../protocol/errors.ts";
import { type ReportCode, compile } from "./compile.ts";
import { type Document, filesOf, liveParts, readDocument } from "./document.ts";
import { reportError } from "./problem.ts";
import type * as Renderer from "./render/render.ts";

/** A call of `report`, and the means to load its code. */
export interface ReportRequest {
  source: string;
  /** A path or, for a report with `params`, the function that gives each page's. */
  output: string | ((params: never) => string);
  root: string;
  importSource(file: string, source: string): Promise<Record<string, unknown>>;
}

/** A report as a target. Paths are relative to the root. */
export interface PreparedReport {
  /** Writes the output, and returns its path. */
  run(params?: object): Promise<string>;
  /** What counts as the target's code. */
  tracked: unknown[];
  /** The source, and then its includes and images. */
  inputs: string[];
  /** Where the report names each input other than itself. */
  places: Map<string, Place>;
  outputs: string[];
  /** What kept the report from loading. `run` throws it, so that only this target fails. */
  broken?: { error: unknown };
}

const FORMATS: Record<string, Renderer.OutputFormat> = {
  ".html": "html",
  ".htm": "html",
  ".md": "markdown",
  ".markdown": "markdown",
};

/** Compiles a report and finds its files. It runs on every load of the plan, so the renderer is left for `run`. */
export async function prepareReport(request: ReportRequest): Promise<PreparedReport> {
  const { source, output, root } = request;
  const outputs = typeof output === "string" ? [output] : [];
  const prepared = await loadReport(request).catch((error: unknown) => ({
    run: () => Promise.reject(error),
    tracked: [String(error)],
    inputs: [pathFrom(root, resolve(root, source))],
    places: new Map(),
    broken: { error },
  }));
  for (const path of outputs) formatOf(path, root, prepared.inputs);
  return { ...prepared, outputs };
}

async function loadReport(request: ReportRequest): Promise<Omit<PreparedReport, "outputs">> {
  const { source, output, root } = request;
  const loaded = readDocument(resolve(root, source), root);
  const places = new Map(filesOf(loaded).map(([file, place]) => [pathFrom(root, file), place]));
  const inputs = [loaded.name, ...places.keys()];
  const code = await loadCode(loaded, request);
  const track = (file: string): void => {
    if (!inputs.includes(pathFrom(root, file))) fileIn(pathFrom(root, file));
  };

  async function run(params?: object): Promise<string> {
    // Inputs are hashed just before this, so the page must come from the files as they are now.
    const document = readDocument(loaded.path, root);
    if (codeOf(document) !== codeOf(loaded)) {
      throw new Error(`The code of ${loaded.name} changed after the plan was loaded. Run rmake again.`);
    }
    for (const [file] of filesOf(document)) track(file);
    const path = typeof output === "string" ? output : output(params as never);
    const format = formatOf(path, root, inputs);
    if (typeof output !== "string") fileOut(path);
    const { render } = lazy<typeof Renderer>("report-render");
    await render({ document, code: (show) => code(show, params), output: resolve(root, path), format, root, track });
    return path;
  }

  return { run, tracked: typeof output === "string" ? [code] : [code, output], inputs, places };
}

function formatOf(output: string, root: string, inputs: string[]): Renderer.OutputFormat {
  const format = typeof output === "string" && FORMATS[extname(output).toLowerCase()];
  if (!format)
    throw reportError(`A report cannot be written as ${output}`, undefined, "End the output in .html or .md.");
  if (inputs.includes(pathFrom(root, resolve(root, output)))) {
    throw reportError(`The report would overwrite its own source ${output}`, undefined, "Choose another output.");
  }
  return format;
}

function codeOf(document: Document): string {
  return JSON.stringify(liveParts(document.parts).map(({ code, options }) => [code, options]));
}

async function loadCode(document: Document, request: ReportRequest): Promise<ReportCode> {
  const { source, moved } = compile(document, typeof request.output !== "string");
  try {
    return (await request.importSource(document.path, source)).default as ReportCode;
  } catch (error) {
    if (!(error instanceof RmakeError)) throw error;
    const places = error.places.map((place) => ({
      ...place,
      ...(place.file === document.name && moved.get(place.line)),
    }));
    throw new RmakeError({ ...error.toJSON(), places });
  }
}
