import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { native } from "../native/addon.ts";
import { newSnapshot } from "../native/sources.ts";
import { unobserved } from "../observe/owner.ts";
import { analyse, type Request, resolve, type Resolved } from "./analysis.ts";
import { Bindings, exportsOf } from "./bindings.ts";
import { evaluate, evaluateNow } from "./evaluate.ts";
import { External, type Supplier } from "./external.ts";
import { brokenPlan, notFound, placeIn } from "./errors.ts";
import { type Importer, instantiate } from "./instantiate.ts";
import { type Dependency, type Host, ProjectModule } from "./module.ts";
import { isObject } from "./objects.ts";
import { runningModule } from "./opaque/inputs.ts";
import type { LoaderOptions } from "./options.ts";
import type { Recording } from "./recording.ts";

const nodeRequire = createRequire(import.meta.filename);

const asPath = (location: string | URL): string =>
  typeof location === "string" && !location.startsWith("file:") ? location : fileURLToPath(location);

function stampOf(file: string): string {
  const stats = unobserved(() => statSync(file, { bigint: true, throwIfNoEntry: false }));
  return `${stats?.size} ${stats?.ctimeNs}`;
}

/** Finds modules by specifier, and keeps one of each. */
export class Registry implements Host, Importer {
  readonly options: LoaderOptions;
  readonly recording: Recording;
  readonly bindings: Bindings;
  readonly modules: Map<string, ProjectModule> = new Map();
  /** The files that were read or looked for. */
  readonly files: Set<string> = new Set();

  /** The modules that were first opened after the plan had loaded, each with the size and time that its file had. */
  readonly #late = new Map<string, string>();

  constructor(recording: Recording) {
    this.recording = recording;
    this.options = recording.options;
    this.bindings = new Bindings(recording);
  }

  /** The module of a project file; with `source`, a new one that has this text. */
  open(file: string, source?: string): ProjectModule {
    const known = source === undefined ? this.modules.get(file) : undefined;
    if (known && (!this.#late.has(file) || this.#late.get(file) === stampOf(file))) return known;
    const { options } = this;
    this.files.add(file);
    options.hooks.opened?.(file);
    if (!this.recording.isOn) this.#late.set(file, stampOf(file));
    const answer = this.#withSources((sources) => analyse(sources, file, source));
    if ("fault" in answer) {
      const { message, hint, at } = answer.fault;
      throw brokenPlan(message, hint, placeIn(options.root, file, at));
    }
    if (answer.tsconfig) this.files.add(answer.tsconfig);
    options.hooks.analysed?.({ file, source: answer.module.source, secrets: answer.module.secrets });
    const module = new ProjectModule(file, answer.module, this);
    this.modules.set(file, module);
    return module;
  }

  instantiate(module: ProjectModule, locals: Record<string, unknown>): () => unknown {
    return instantiate(module, this, locals);
  }

  runAsync(module: ProjectModule, body: () => unknown): Promise<unknown> {
    return (this.recording.isOn ? runningModule.run(module, body) : body()) as Promise<unknown>;
  }

  /** Runs a module, and gives its namespace. */
  async load(module: Dependency): Promise<Record<string, unknown>> {
    await evaluate(module, this.bindings);
    return this.bindings.namespace(module) as Record<string, unknown>;
  }

  dependency(importer: ProjectModule, { specifier, kind, at, resolved }: Request): Dependency {
    const found = this.#find(importer.file, specifier, kind === "require", resolved);
    if (!("reason" in found)) return found;
    const { message, hint } = notFound(specifier, found.reason);
    throw brokenPlan(message, hint, importer.place(at));
  }

  async importFrom(file: string, specifier: unknown): Promise<object> {
    const module = this.#findOrThrow(file, String(specifier), false);
    // The importer's own top level finishes first.
    await Promise.resolve();
    return this.load(module);
  }

  requireFrom(file: string): NodeJS.Require {
    const require = (specifier: string): unknown => {
      const module = this.#findOrThrow(file, specifier, true);
      evaluateNow(module, this.bindings);
      return module instanceof ProjectModule && !module.commonJs ? this.bindings.required(module) : exportsOf(module);
    };
    const resolvePath = (specifier: string, options?: { paths?: string[] }): string => {
      const found = options ? undefined : resolve(this.options, file, specifier, true);
      return found && "path" in found ? found.path : createRequire(file).resolve(specifier, options);
    };
    this.recording.standIns.add(require);
    return Object.assign(require, { resolve: resolvePath, cache: nodeRequire.cache }) as NodeJS.Require;
  }

  resolveFrom(file: string, specifier: string): string {
    if (/^\.{0,2}\//.test(specifier)) return new URL(specifier, pathToFileURL(file)).href;
    const found = resolve(this.options, file, specifier, false);
    if (found.kind === "missing") throw new Error(notFound(specifier, found.reason).message);
    return found.kind === "builtin" ? found.name : pathToFileURL(found.path).href;
  }

  /** Code may catch this error to make a module optional, so it has Node's `code`. */
  #findOrThrow(file: string, specifier: string, isRequire: boolean): Dependency {
    const isSame = (request: Request): boolean =>
      request.specifier === specifier && (request.kind === "require") === isRequire;
    const literal = this.modules.get(file)?.analysis.requests.find(isSame);
    // A command may have made the file since.
    const known = literal?.resolved?.kind === "missing" ? undefined : literal?.resolved;
    const found = this.#find(file, specifier, isRequire, known);
    const isUnforeseen = !this.recording.isOn && (!known || this.#late.has(file));
    if (found instanceof ProjectModule && isUnforeseen) this.#trackLate(found);
    if (!("reason" in found)) return found;
    // The resolver looks for files unobserved. A command must be seen to lack this one, which a target may yet write.
    if (!this.recording.isOn && /^\.{0,2}\//.test(specifier)) existsSync(new URL(specifier, pathToFileURL(file)));
    const code = isRequire ? "MODULE_NOT_FOUND" : "ERR_MODULE_NOT_FOUND";
    throw Object.assign(new Error(notFound(specifier, found.reason).message), { code });
  }

  /** While the plan loads, all threads see the same files. Afterwards, a command sees them as they are. */
  #withSources<T>(use: (sources: LoaderOptions) => T): T {
    if (this.recording.isOn) return use(this.options);
    const snapshot = newSnapshot();
    try {
      return use({ ...this.options, snapshot });
    } finally {
      native.releaseSources(snapshot);
    }
  }

  /** Analysis did not see this module coming, so the running command depends on its files. */
  #trackLate(entry: ProjectModule): void {
    const { fileIn } = this.options.provided.rmake() as { fileIn(path: string): string };
    const modules = new Set([entry]);
    for (const module of modules) {
      fileIn(module.file);
      module.analysis.requests.forEach(({ deferred, resolved }, request) => {
        const next = !deferred && resolved?.kind === "file" && module.dependency(request);
        if (next instanceof ProjectModule) modules.add(next);
      });
    }
  }

  #find(
    file: string,
    specifier: string,
    isRequire: boolean,
    known?: Resolved | null,
  ): Dependency | { reason: string | null } {
    const { options } = this;
    if (Object.hasOwn(options.provided, specifier))
      return this.#external(specifier, specifier, options.provided[specifier]);
    const found = known ?? this.#withSources((sources) => resolve(sources, file, asPath(specifier), isRequire));
    if (found.kind === "missing") {
      for (const path of found.tried) this.files.add(path);
      // The addon's own look-ups are not observed. With these, the command depends on the module's absence.
      if (!this.recording.isOn) for (const path of found.tried) existsSync(path);
      return found;
    }
    if (found.kind === "builtin") return this.#external(found.name, found.name, () => this.#builtIn(found.name));
    const supplier = { path: found.path, esm: found.kind === "package" && found.esm };
    if (specifier.startsWith("rmake/")) return this.#external(found.path, specifier, supplier);
    const isCode = !found.path.endsWith(".node");
    if (found.kind === "file") return isCode ? this.open(found.path) : this.#external(found.path, specifier, supplier);
    if (isCode && options.track.includes(found.name)) return this.open(found.path);
    return this.#external(found.path, specifier, supplier, found);
  }

  #external(key: string, id: string, supplier: Supplier, installed?: External["package"]): External {
    const { externals, exported, opaque } = this.recording;
    const known = externals.get(key);
    if (known) return known;
    const external = new External(id, supplier, installed, (module) => {
      const imported = opaque.importing(module);
      return () => {
        if (isObject(module.exports) && !exported.has(module.exports)) exported.set(module.exports, module);
        imported();
      };
    });
    externals.set(key, external);
    return external;
  }

  /** Node's own `createRequire` would load project files behind the loader's back. */
  #builtIn(name: string): unknown {
    const exports = nodeRequire(name) as object;
    if (name !== "node:module") return exports;
    const ownCreateRequire = (location: string | URL): NodeJS.Require => {
      const path = asPath(location);
      return this.requireFrom(/[\\/]$/.test(path) ? join(path, "index.js") : path);
    };
    return new Proxy(exports, {
      get: (target, key) => (key === "createRequire" ? ownCreateRequire : Reflect.get(target, key)),
    });
  }
}
