import { parse } from "node:path";
import { type Link, type Mention, within } from "../../outline/outline.ts";
import { type ModuleNames, moduleNames } from "./module-names.ts";
import { type Module, type Modules, type Outside, cannotExport, loadingCalls } from "./modules.ts";

/** A top-level name of the script. `name` is the one it would like until `nameBindings` settles it. */
export type Binding = { name: string; uses: Use[] } & (
  | { kind: "local"; module: Module }
  | { kind: "namespace"; module: Module }
  | { kind: "outside"; source: Outside; imported: string }
);

/** A place where a binding is written. For a member of a project's namespace it covers all of `space.member`. */
export interface Use extends Mention {
  module: Module;
  binding: Binding;
}

/** Joins the scopes of a plan's modules: whatever a name is called in each, it is one binding. */
export class Scope {
  readonly bindings: Binding[] = [];
  /** Names that some module expects to be global. */
  readonly globals: Set<string> = new Set();
  readonly #uses = new Map<Module, Use[]>();
  readonly #known = new Map<string, Binding>();
  readonly #names = new Map<Module, ModuleNames>();
  readonly #modules: Modules;

  constructor(modules: Modules) {
    this.#modules = modules;
    for (const module of [modules.plan, ...modules.all]) {
      if (!this.#uses.has(module)) this.#uses.set(module, this.#findUses(module));
    }
    for (const module of modules.all) {
      for (const { literal } of loadingCalls(module.script)) {
        const source = module.sources.get(literal)!;
        if ("script" in source) this.namespace(source);
      }
    }
  }

  usesIn(module: Module): Use[] {
    return this.#uses.get(module)!;
  }

  /** What replaces one of rmake's exports, or serves the script's own steps. */
  standIn(name: string): Binding {
    return this.exported(this.#modules.rmake, name)!;
  }

  /** What a module exports under a name. */
  exported(
    source: Module | Outside,
    name: string,
    wanted: string = name,
    seen = new Set<Module>(),
  ): Binding | undefined {
    if (!("script" in source)) return this.outside(source, name, wanted);
    if (name === "*") return this.namespace(source, wanted);
    if (seen.has(source)) return undefined;
    seen.add(source);
    const { exports, stars } = this.#namesOf(source);
    const { link, from } = exports.get(name) ?? {};
    if (link) return from ? this.exported(from, link.local, wanted) : this.#local(source, link.local);
    // A package would answer to any name, so the project's modules are asked first.
    for (const star of name === "default"
      ? []
      : stars.toSorted((a, b) => Number("script" in b) - Number("script" in a))) {
      const found = this.exported(star, name, wanted, seen);
      if (found) return found;
    }
    return undefined;
  }

  /** The values that a module exports. */
  exportsOf(module: Module, seen = new Set([module])): Map<string, Binding> {
    const names = module.script.statements.flatMap(({ source, exports }) => {
      const from = exports[0]?.name === "*" ? module.sources.get(source!)! : undefined;
      if (!from) return exports.map(({ name }) => name);
      return "script" in from && !seen.has(from) ? [...this.exportsOf(from, seen.add(from)).keys()] : [];
    });
    const entries = names.sort().map((name) => [name, this.exported(module, name)] as const);
    return new Map(entries.filter((entry): entry is [string, Binding] => !!entry[1] && !this.#isType(entry[1])));
  }

  namespace(module: Module, name: string = parse(module.path).name): Binding {
    return this.#once(`namespace\0${module.path}`, { kind: "namespace", module, name, uses: [] });
  }

  outside(source: Outside, imported: string, name: string = imported): Binding {
    return this.#once(`outside\0${source.specifier}\0${imported}`, {
      kind: "outside",
      source,
      imported,
      name,
      uses: [],
    });
  }

  /** The binding of a module's unnamed default export. */
  unnamed(module: Module): Binding {
    const name = module === this.#modules.plan ? "config" : parse(module.path).name;
    return this.#once(`local\0${module.path}\0`, { kind: "local", module, name, uses: [] });
  }

  #namesOf(module: Module): ModuleNames {
    if (!this.#names.has(module)) this.#names.set(module, moduleNames(module));
    return this.#names.get(module)!;
  }

  #isType({ uses }: Binding): boolean {
    const declarations = uses.filter(({ role }) => role === "declare");
    return declarations.length > 0 && declarations.every(({ module, name }) => !this.#namesOf(module).values.has(name));
  }

  #once(key: string, binding: Binding): Binding {
    const known = this.#known.get(key);
    if (known) return known;
    this.#known.set(key, binding);
    this.bindings.push(binding);
    return binding;
  }

  #local(module: Module, name: string): Binding | undefined {
    if (name === "") return this.unnamed(module);
    const known = this.#known.get(`local\0${module.path}\0${name}`);
    if (known) return known;
    const { imports, declared } = this.#namesOf(module);
    const { link, from } = imports.get(name) ?? {};
    if (link) return this.#imported(from!, link);
    if (!declared.has(name)) return undefined;
    return this.#once(`local\0${module.path}\0${name}`, { kind: "local", module, name, uses: [] });
  }

  // rmake's types have no stand-ins: they are imported as types, which loads nothing.
  #imported(source: Module | Outside, { name, local }: Link): Binding | undefined {
    const found = this.exported(source, name, local);
    return found ?? (source === this.#modules.rmake ? this.outside(RMAKE, name, local) : undefined);
  }

  #findUses(module: Module): Use[] {
    const { script } = module;
    const code = script.statements.filter(({ kind }) => kind !== "import" && kind !== "export");
    for (const { exports } of code) if (exports[0]?.local === "") this.unnamed(module);
    return code
      .flatMap((statement) => within(statement, script.mentions))
      .flatMap((mention) => {
        const binding = this.#local(module, mention.name);
        if (!binding) {
          this.globals.add(mention.name);
          return [];
        }
        const use = this.#throughNamespace({ ...mention, module, binding });
        if (use.binding.kind === "outside" && use.binding.source === RMAKE && use.role !== "type") {
          throw cannotExport(`\`${use.binding.imported}\` needs rmake itself`, script, use);
        }
        use.binding.uses.push(use);
        return [use];
      });
  }

  #throughNamespace(use: Use): Use {
    const [written, member] = /^\s*\.\s*([\p{ID_Continue}$]+)/u.exec(use.module.script.text.slice(use.end)) ?? [];
    if (use.binding.kind !== "namespace" || !written) return use;
    const binding = this.#imported(use.binding.module, { name: member, local: member, typeOnly: false });
    return binding ? this.#throughNamespace({ ...use, binding, end: use.end + written.length }) : use;
  }
}

const RMAKE: Outside = { specifier: "rmake", required: false };
