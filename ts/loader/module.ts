import { dirname } from "node:path";
import type { Place } from "../protocol/errors.ts";
import type { Analysis, Position, Request, SiteAnalysis } from "./analysis.ts";
import { placeIn } from "./errors.ts";
import type { External } from "./external.ts";
import type { LoaderOptions } from "./options.ts";

/** What a specifier leads to. */
export type Dependency = ProjectModule | External;
/** Reads an exported variable as it is now. A default import tells which of its properties it is about to read. */
export type Getter = (...keys: string[]) => unknown;

/** An exported variable. */
export interface Binding {
  get: Getter;
  /** Set when it is the export `name` of a module that is not the project's. */
  from?: { external: External; name: string };
}

/** A piece of code, and the module that holds it. */
export interface Site extends SiteAnalysis {
  module: ProjectModule;
}

/** What a module needs of the loader. */
export interface Host {
  readonly options: LoaderOptions;
  /** Throws if there is nothing by that name. */
  dependency(importer: ProjectModule, request: Request): Dependency;
  requireFrom(file: string): NodeJS.Require;
  /** Compiles the module's top level. */
  instantiate(module: ProjectModule, locals: Record<string, unknown>): () => unknown;
  /** Runs a top level that has an `await`. */
  runAsync(module: ProjectModule, body: () => unknown): Promise<unknown>;
}

/** A file of the project. */
export class ProjectModule {
  readonly file: string;
  readonly analysis: Analysis;
  /** The `module` object of a CommonJS or JSON file. */
  readonly commonJs?: { exports: unknown };
  /** An ES module's own exports. */
  readonly getters: Map<string, Getter> = new Map();
  /** What each of `analysis.imports` is bound to, once the module is linked. */
  bindings?: Binding[];
  /** Until this resolves, a top level with an `await` would not start at once. */
  readonly ready?: Promise<unknown>;
  namespace?: object;
  /** What `require` gives for an ES module. */
  required?: object;
  /** Whether its imports are being started. A module that meets it then is in a cycle with it. */
  isStarting = false;
  /** Set while it waits for an import or for its own top level. It never rejects. */
  pending?: Promise<void>;
  outcome?: "done" | { error: unknown };
  readonly #host: Host;
  readonly #dependencies: (Dependency | undefined)[] = [];
  #setImports?: (getters: Getter[]) => void;
  readonly #body: () => unknown;

  constructor(file: string, analysis: Analysis, host: Host) {
    this.file = file;
    this.analysis = analysis;
    this.#host = host;
    for (const site of analysis.sites) (site as Site).module = this;
    if (analysis.format === "json") {
      const module = (this.commonJs = { exports: undefined as unknown });
      this.#body = () => void (module.exports = JSON.parse(analysis.source));
    } else if (analysis.format === "commonjs") {
      const module = { exports: {}, id: file, filename: file, path: dirname(file), require: host.requireFrom(file) };
      const body = host.instantiate(this, { module, exports: module.exports });
      this.commonJs = module;
      this.#body = () => void body();
    } else {
      const $r_link = (getters: Getter[], setImports: (getters: Getter[]) => void): void => {
        analysis.exports.forEach((name, index) => this.getters.set(name, getters[index]));
        this.#setImports = setImports;
      };
      // The generator's first step hands over the exports, so that modules in a cycle can be linked before any runs.
      const steps = host.instantiate(this, { $r_link })() as Generator | AsyncGenerator;
      const first = steps.next();
      if (first instanceof Promise) this.ready = first;
      this.#body = () => steps.next();
    }
  }

  /** What one of `analysis.requests` leads to. Throws if it is missing or broken. */
  dependency(request: number): Dependency {
    return (this.#dependencies[request] ??= this.#host.dependency(this, this.analysis.requests[request]));
  }

  link(bindings: Binding[]): void {
    this.bindings = bindings;
    this.#setImports?.(bindings.map((binding) => binding.get));
  }

  /** Runs the top level. A module with a top-level `await` gives a promise. */
  run(): Promise<unknown> | undefined {
    const { around } = this.#host.options;
    return around ? around(() => this.#run()) : this.#run();
  }

  #run(): Promise<unknown> | undefined {
    return this.analysis.format === "async" ? this.#host.runAsync(this, this.#body) : void this.#body();
  }

  place(at: Position): Place {
    return placeIn(this.#host.options.root, this.file, at);
  }
}
