import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import type { Analysis, Position, Request } from "./analysis.ts";
import type { Binding } from "./bindings.ts";
import type { Walk } from "./evaluate.ts";
import type { External } from "./external.ts";
import { brokenPlan, placeIn } from "./faults.ts";
import type { Recording } from "./recording.ts";
import { runtime } from "./runtime.ts";
import { sourceMapComment } from "./stack.ts";
import type { Site } from "./tags.ts";
import type { Place } from "../protocol/errors.ts";

/** What a specifier leads to. */
export type Dependency = ProjectModule | External;
/** Reads an exported variable as it is now. */
export type Getter = () => unknown;

/** How a module's code reaches other modules. */
export interface Host {
  readonly recording: Recording;
  /** Throws if there is nothing by that name. */
  dependency(importer: ProjectModule, request: Request): Dependency;
  requireFrom(file: string): NodeJS.Require;
  importFrom(file: string, specifier: unknown): Promise<object>;
  resolveFrom(file: string, specifier: string): string;
}

// What stands in for the wrappers of runtime.ts once the plan has loaded.
const first = (value: unknown): unknown => value;
const second = (_: unknown, value: unknown): unknown => value;

/** A file of the project. */
export class ProjectModule {
  readonly file: string;
  readonly analysis: Analysis;
  readonly host: Host;
  /** The `module` object of a CommonJS or JSON file. */
  readonly commonJs?: { exports: unknown };
  /** An ES module's own exports. */
  readonly getters: Map<string, Getter> = new Map();
  /** What each of `analysis.imports` is bound to, once the module is linked. */
  bindings?: Binding[];
  namespace?: object;
  /** Who is evaluating it. */
  walk?: Walk;
  outcome?: "done" | { error: unknown };
  readonly waiters: (() => void)[] = [];
  readonly #dependencies: (Dependency | undefined)[] = [];
  #setImports?: (getters: Getter[]) => void;
  readonly #body: () => unknown;

  constructor(file: string, analysis: Analysis, host: Host) {
    this.file = file;
    this.analysis = analysis;
    this.host = host;
    host.recording.mayReflect ||= /[pP]rototype|__proto__|inherits|definePropert|Symbol|\$r_key/.test(analysis.code);
    for (const site of analysis.sites) (site as Site).module = this;
    if (analysis.format === "json") {
      const module = (this.commonJs = { exports: undefined as unknown });
      this.#body = () => void (module.exports = JSON.parse(analysis.source));
    } else if (analysis.format === "commonjs") {
      const module = { exports: {}, id: file, filename: file, path: dirname(file), require: host.requireFrom(file) };
      const body = this.#compile({ module, exports: module.exports });
      this.commonJs = module;
      this.#body = () => void body();
    } else {
      // The generator's first step hands over the exports, so that modules in a cycle can be linked before any runs.
      const steps = this.#compile({})() as Generator | AsyncGenerator;
      void steps.next();
      this.#body = () => steps.next();
    }
  }

  /** What one of `analysis.requests` leads to. Throws if it is missing or broken. */
  dependency(request: number): Dependency {
    return (this.#dependencies[request] ??= this.host.dependency(this, this.analysis.requests[request]));
  }

  link(bindings: Binding[]): void {
    this.bindings = bindings;
    this.#setImports?.(bindings.map((binding) => binding.get));
  }

  /** Runs the top level. A module with a top-level `await` gives a promise. */
  run(): Promise<unknown> | undefined {
    const { around } = this.host.recording.options;
    return around ? around(() => this.#run()) : this.#run();
  }

  #run(): Promise<unknown> | undefined {
    const result = this.#body();
    return this.analysis.format === "async" ? (result as Promise<unknown>) : undefined;
  }

  place(at: Position): Place {
    return placeIn(this.host.recording.options.root, this.file, at);
  }

  #compile(locals: Record<string, unknown>): () => unknown {
    const { file, host, analysis } = this;
    const scope = {
      ...runtime(host.recording, analysis.sites as Site[]),
      $r_link: (getters: Getter[], setImports: (getters: Getter[]) => void) => {
        analysis.exports.forEach((name, index) => this.getters.set(name, getters[index]));
        this.#setImports = setImports;
      },
      $r_import: (specifier: unknown) => host.importFrom(file, specifier),
      $r_meta: analysis.code.includes("$r_meta") ? this.#meta() : undefined,
      require: analysis.code.includes("require") ? host.requireFrom(file) : undefined,
      __filename: file,
      __dirname: dirname(file),
      ...locals,
    };
    const [switchOff, body] = this.#function(Object.keys(scope))(...Object.values(scope)) as [
      (...wrappers: unknown[]) => void,
      () => unknown,
    ];
    host.recording.onStop(() => switchOff(first, second));
    return () => body.call(locals.exports);
  }

  #function(parameters: string[]): (...values: unknown[]) => unknown {
    const { file, analysis } = this;
    const map = this.host.recording.options.inspect ? sourceMapComment(this) : "";
    try {
      return compileFunction(analysis.code + map, parameters, { filename: file }) as () => unknown;
    } catch (error) {
      const message = `Node ${process.versions.node} cannot run this file: ${(error as Error).message}`;
      throw brokenPlan(message, "It may use syntax that needs a newer Node.", this.place([1, 1]));
    }
  }

  #meta(): object {
    const { file, host } = this;
    const resolve = (specifier: string): string => host.resolveFrom(file, specifier);
    host.recording.standIns.add(resolve);
    return { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), resolve };
  }
}
