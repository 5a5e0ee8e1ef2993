// What an imported name refers to, across ES modules, CommonJS and packages.
import { types } from "node:util";
import type { Import } from "./analysis.ts";
import { External } from "./external.ts";
import { brokenPlan } from "./errors.ts";
import { type Binding, type Dependency, ProjectModule } from "./module.ts";
import { isObject } from "./objects.ts";
import type { Recording } from "./recording.ts";

type Exports = Record<string, unknown>;

const isEsModule = (module: Dependency): module is ProjectModule & { commonJs: undefined } =>
  module instanceof ProjectModule && !module.commonJs;

/** What `require` gives for a module that is not one of the project's ES modules. */
export const exportsOf = (module: Dependency): unknown =>
  module instanceof External ? module.exports : module.commonJs!.exports;

/**
 * The default of a module that was compiled to CommonJS. For Node, which `.mjs` files are written for, it is the whole
 * `exports`. TypeScript takes `exports.default`, and so does any other file, unless it reads a key that only `exports` has.
 */
function defaultOf(exports: unknown, likeNode: boolean, keys: string[]): unknown {
  if (types.isModuleNamespaceObject(exports)) return (exports as Exports).default;
  if (likeNode || !isObject(exports) || !(exports as Exports).__esModule || !("default" in exports)) return exports;
  return keys.some((key) => Object.hasOwn(exports, key) && !(key in Object(exports.default)))
    ? exports
    : exports.default;
}

/** The names of a module's exports. Those of CommonJS and of packages are known once they have run. */
function exportNames(module: Dependency, seen: Set<Dependency> = new Set()): string[] {
  if (seen.has(module)) return [];
  seen.add(module);
  if (!isEsModule(module)) {
    const exports = exportsOf(module);
    const names = isObject(exports) && !Array.isArray(exports) ? Object.keys(exports) : [];
    return types.isModuleNamespaceObject(exports) ? names : [...names, "default"];
  }
  const { exports, reexports, stars } = module.analysis;
  const starred = stars.flatMap((request) => exportNames(module.dependency(request), seen));
  return [...exports, ...reexports.map(([name]) => name), ...starred.filter((name) => name !== "default")];
}

/** Finds the variables behind names. */
export class Bindings {
  readonly #recording: Recording;

  constructor(recording: Recording) {
    this.#recording = recording;
  }

  /** Binds one of a module's imports, or throws. */
  imported(importer: ProjectModule, wanted: Import): Binding {
    const binding = this.find(importer.dependency(wanted.request), wanted.name, /\.m[jt]s$/.test(importer.file));
    if (!binding) throw missingExport(importer, wanted);
    return binding;
  }

  /** The export `name` of a module; `*` is its namespace. */
  find(module: Dependency, name: string, likeNode = false, trail: [Dependency, string][] = []): Binding | undefined {
    const from = module instanceof External ? { external: module, name } : undefined;
    if (name === "*") return { get: () => module.namespace ?? this.namespace(module), from };
    if (from?.external.id === "node:process" && name === "env")
      return { get: () => this.#recording.environment.view, from };
    if (!isEsModule(module)) {
      if (name === "default") return { get: (...keys) => defaultOf(exportsOf(module), likeNode, keys), from };
      return { get: () => (exportsOf(module) as Exports | undefined)?.[name], from };
    }
    const get = module.getters.get(name);
    if (get) return { get };
    if (trail.some(([other, otherName]) => other === module && otherName === name)) return undefined;
    trail.push([module, name]);
    const passed = module.analysis.reexports.find(([exported]) => exported === name)?.[1];
    if (passed) return this.find(module.dependency(passed.request), passed.name, likeNode, trail);
    return name === "default" ? undefined : this.#starred(module, name, trail);
  }

  /** The object that `import * as` gives. */
  namespace(module: Dependency): object {
    if (module.namespace) return module.namespace;
    if (module instanceof External && types.isModuleNamespaceObject(module.exports)) {
      return (module.namespace = module.exports as object);
    }
    return (module.namespace = Object.preventExtensions(this.#exportsObject(module)));
  }

  /** What `require` gives for one of the project's ES modules. Compiled code finds the default by `__esModule`. */
  required(module: ProjectModule): unknown {
    const whole = this.find(module, "module.exports");
    if (whole) return whole.get();
    if (!this.find(module, "default") || this.find(module, "__esModule")) return this.namespace(module);
    return (module.required ??= Object.defineProperty(this.#exportsObject(module), "__esModule", { value: true }));
  }

  #exportsObject(module: Dependency): object {
    // `Object.create(null)` would make a hash table, which is slow to read in a loop.
    const namespace = Object.setPrototypeOf({}, null) as object;
    for (const name of [...new Set(exportNames(module))].sort()) {
      const get = this.find(module, name)?.get;
      if (get) Object.defineProperty(namespace, name, { get, enumerable: true });
    }
    Object.defineProperty(namespace, Symbol.toStringTag, { value: "Module" });
    if (module instanceof External) this.#recording.exported.set(namespace, module);
    else this.#recording.namespaces.set(namespace, module);
    return namespace;
  }

  #starred(module: ProjectModule, name: string, trail: [Dependency, string][]): Binding | undefined {
    const sources = module.analysis.stars.map((request) => module.dependency(request));
    const candidates: [Dependency, Binding][] = [];
    for (const source of sources) {
      const binding = this.find(source, name, false, trail);
      if (!binding) continue;
      if (isEsModule(source) && exportNames(source).includes(name)) return binding;
      candidates.push([source, binding]);
    }
    if (candidates.length <= 1) return candidates[0]?.[1];
    // Which of several packages has the name shows only when they have run.
    let chosen: Binding | undefined;
    const choose = (): Binding | undefined =>
      (chosen ??= candidates.find(([source]) => exportNames(source).includes(name))?.[1]);
    return {
      get: (...keys) => choose()?.get(...keys),
      get from() {
        return choose()?.from;
      },
    };
  }
}

function missingExport(importer: ProjectModule, { request, name, at }: Import): Error {
  const specifier = JSON.stringify(importer.analysis.requests[request].specifier);
  const names = [...new Set(exportNames(importer.dependency(request)))].sort();
  const hint =
    names.length > 0 && names.length <= 20 ? `It exports ${names.join(", ")}.` : "Check the name's spelling.";
  const what = name === "default" ? "default export" : `export named ${name}`;
  return brokenPlan(`${specifier} has no ${what}`, hint, importer.place(at));
}

/** Marks the packages that a module imports without taking anything from them. */
export function markPlugins(module: ProjectModule): void {
  const { requests, imports, reexports, stars } = module.analysis;
  const used = new Set([
    ...imports.map(({ request }) => request),
    ...reexports.map(([, { request }]) => request),
    ...stars,
  ]);
  requests.forEach(({ kind }, request) => {
    const dependency = kind === "static" && !used.has(request) && module.dependency(request);
    if (dependency instanceof External) dependency.isPlugin = true;
  });
}

/** Throws if a module imports a name that a package, which has now run, does not have. */
export function checkExternalImports(module: ProjectModule): void {
  module.analysis.imports.forEach((wanted, index) => {
    const { external, name } = module.bindings![index].from ?? {};
    if (!external?.isLoaded || name === "*" || !isObject(external.exports) || name! in external.exports) return;
    if (name !== "default" || types.isModuleNamespaceObject(external.exports)) throw missingExport(module, wanted);
  });
}
