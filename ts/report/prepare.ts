import { extname, resolve } from "node:path";
import { lazy } from "../native/dist.ts";
import { type Place, RmakeError } from "../protocol/errors.ts";
import { pathFrom } from "../outline/text.ts";
import { type Compiled, type ReportModule, compile } from "./compile.ts";
import { type Document, filesOf, liveParts, readDocument } from "./document.ts";
import { reportError } from "./problem.ts";
import type * as Renderer from "./render/render.ts";

/** A call of `report`, and the means to load its code. */
export interface ReportRequest {
  source: string;
  output: string;
  root: string;
  importSource(file: string, source: string): Promise<Record<string, unknown>>;
}

/** A report as a target. Paths are relative to the root. */
export interface PreparedReport {
  /** Writes the output, and returns its path. */
  run(): Promise<string>;
  /** What counts as the target's code. */
  tracked: unknown[];
  inputs: string[];
  /** Where the report names each input other than itself. */
  places: Map<string, Place>;
  outputs: string[];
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
  const loaded = readDocument(resolve(root, source), root);
  const placesIn = (document: Document): Map<string, Place> =>
    new Map(filesOf(document).map(([file, place]) => [pathFrom(root, file), place]));
  const places = placesIn(loaded);
  const inputs = [loaded.name, ...places.keys()];
  const format = formatOf(output, inputs.includes(pathFrom(root, resolve(root, output))));
  const module = await load(loaded, compile(loaded), request);

  async function run(): Promise<string> {
    // Inputs are hashed just before this, so the page must come from the files as they are now.
    const document = readDocument(loaded.path, root);
    if (codeOf(document) !== codeOf(loaded)) {
      throw new Error(`The code of ${loaded.name} changed after the plan was loaded. Run rmake again.`);
    }
    for (const input of placesIn(document).keys()) if (!inputs.includes(input)) module.fileIn(input);
    await lazy<typeof Renderer>("report-render").render(document, module.default, resolve(root, output), format);
    return output;
  }

  return { run, tracked: [module.default], inputs, places, outputs: [output] };
}

function formatOf(output: string, isInput: boolean): Renderer.OutputFormat {
  if (isInput)
    throw reportError(`The report would overwrite its own source ${output}`, undefined, "Choose another output.");
  const format = FORMATS[extname(output).toLowerCase()];
  if (!format)
    throw reportError(`A report cannot be written as ${output}`, undefined, "End the output in .html or .md.");
  return format;
}

function codeOf(document: Document): string {
  return JSON.stringify(liveParts(document.parts).map((live) => live.code));
}

async function load(document: Document, { source, moved }: Compiled, request: ReportRequest): Promise<ReportModule> {
  try {
    return (await request.importSource(document.path, source)) as unknown as ReportModule;
  } catch (error) {
    if (!(error instanceof RmakeError)) throw error;
    const places = error.places.map((place) => ({
      ...place,
      ...(place.file === document.name && moved.get(place.line)),
    }));
    throw new RmakeError({ ...error.toJSON(), places });
  }
}
