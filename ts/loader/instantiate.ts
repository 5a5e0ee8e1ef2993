// Compiles a module's code, with the runtime and the variables that Node would give it.
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import { brokenPlan } from "./errors.ts";
import type { ProjectModule, Site } from "./module.ts";
import type { Recording } from "./recording.ts";
import { runtime } from "./runtime.ts";
import { sourceMapComment } from "./stack.ts";
import { Decoration } from "./syntax/decorators.ts";
import { Disposal } from "./syntax/disposal.ts";
import { OLDER_DECORATORS } from "./syntax/older-decorators.ts";

/** How a module's code reaches other modules. */
export interface Importer {
  readonly recording: Recording;
  requireFrom(file: string): NodeJS.Require;
  importFrom(file: string, specifier: unknown): Promise<object>;
  resolveFrom(file: string, specifier: string): string;
}

function importMeta(file: string, importer: Importer): object {
  const resolve = (specifier: string): string => importer.resolveFrom(file, specifier);
  importer.recording.standIns.add(resolve);
  return { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), resolve };
}

function compile(
  module: ProjectModule,
  parameters: string[],
  { options, compiler }: Recording,
): (...values: unknown[]) => unknown {
  try {
    if (!options.inspect) return compiler.compile(module.file, module.analysis.code, parameters);
    return compileFunction(module.analysis.code + sourceMapComment(module), parameters, {
      filename: module.file,
    }) as () => unknown;
  } catch (error) {
    const message = `Node ${process.versions.node} cannot run this file: ${(error as Error).message}`;
    throw brokenPlan(message, "It may use syntax that needs a newer Node.", module.place([1, 1]));
  }
}

/** Gives the function of a module's top level. `locals` are further variables for it. */
export function instantiate(module: ProjectModule, importer: Importer, locals: Record<string, unknown>): () => unknown {
  const { file, analysis } = module;
  const { recording } = importer;
  recording.standIns.add(OLDER_DECORATORS);
  recording.mayReflect ||= /[pP]rototype|__proto__|inherits|definePropert|Symbol|\$r_key/.test(analysis.code);
  const scope = {
    ...runtime(recording, analysis.sites as Site[]),
    $r_decorators: (name: string) => new Decoration(name, recording.standIns),
    $r_disposal: () => new Disposal(),
    ...(analysis.code.includes("babelHelpers") && { babelHelpers: OLDER_DECORATORS }),
    $r_import: (specifier: unknown) => importer.importFrom(file, specifier),
    $r_meta: analysis.code.includes("$r_meta") ? importMeta(file, importer) : undefined,
    require: analysis.code.includes("require") ? importer.requireFrom(file) : undefined,
    __filename: file,
    __dirname: dirname(file),
    ...locals,
  };
  const body = compile(module, Object.keys(scope), recording)(...Object.values(scope)) as () => unknown;
  return () => body.call(locals.exports);
}
