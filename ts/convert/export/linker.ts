import { dirname, posix } from "node:path";
import { native } from "../../native/addon.ts";
import { type Edit, applyEdits, replace, substitute, wrap } from "../../outline/edits.ts";
import { type Range, type Statement, within } from "../../outline/outline.ts";
import { textAt } from "../../outline/parse.ts";
import { pathFrom } from "../../outline/text.ts";
import { type Binding, Scope, type Use } from "./bindings.ts";
import { type Module, type Modules, loadingCalls } from "./modules.ts";
import { Names } from "./names.ts";
import { type Plain, findPlain, valueSuffix } from "./plain.ts";

/** Where a script goes, and whether it keeps its types. */
export interface Destination {
  file: string;
  typed: boolean;
}

/** Rewrites the statements of a plan's modules to stand in one file, and notes which bindings they need. */
export class Linker {
  readonly scope: Scope;
  readonly names: Names;
  readonly plain: Plain[];
  /** The bindings that the code written so far refers to, and whether as more than a type. */
  readonly needed: Map<Binding, boolean> = new Map();
  /** The namespace objects that the script has to make. */
  readonly namespaces: Map<Binding, Map<string, Binding>> = new Map();
  readonly #destination: Destination;
  /** The names of the targets that stay objects. */
  readonly #objects: Set<string>;
  readonly #values: Set<Binding>;
  readonly #createRequire: Binding;

  constructor(modules: Modules, targets: Set<string>, destination: Destination) {
    this.#destination = destination;
    const scope = (this.scope = new Scope(modules));
    this.#createRequire = scope.outside({ specifier: "node:module", required: false }, "createRequire");
    const own = modules.all.filter(({ standIn }) => !standIn);
    this.#findNamespaces(own);
    const exposed = new Set([...this.namespaces.values()].flatMap((members) => [...members.values()]));
    this.plain = findPlain(scope, own, targets, exposed);
    this.#values = new Set(this.plain.map(({ binding }) => binding));
    this.#objects = new Set(targets);
    for (const { name } of this.plain) this.#objects.delete(name);
    this.names = new Names(scope, modules.all);

    // The user's names come first, and of those the targets'.
    const isUsers = (binding: Binding): boolean =>
      binding.kind === "outside" ? binding.uses.some((use) => !use.module.standIn) : !binding.module.standIn;
    const isInserted = (binding: Binding): boolean =>
      binding.kind === "namespace" || binding.uses.every((use) => use.module.standIn);
    const rank = (binding: Binding): number => (this.#values.has(binding) ? 0 : isUsers(binding) ? 1 : 2);
    for (const binding of scope.bindings.toSorted((a, b) => rank(a) - rank(b))) {
      this.names.settle(binding, isInserted(binding));
    }
  }

  /** A binding's name, for code that is being written. */
  refer(binding: Binding, asValue: boolean = true): string {
    this.needed.set(binding, asValue || this.needed.get(binding) === true);
    return binding.name;
  }

  standIn(name: string): string {
    return this.refer(this.scope.standIn(name));
  }

  /** Code that loads a module as CommonJS would from the script's place. */
  requireFrom(url: string = "import.meta.url"): string {
    return `${this.refer(this.#createRequire)}(${url})`;
  }

  /** A stretch of a module with its names linked. */
  text(module: Module, range: Range): string {
    const edits = [
      ...this.#loads(module, range),
      ...within(range, this.scope.usesIn(module)).map((use) => this.#use(use)),
      ...this.#locations(module, range),
      ...this.#constNames(module, range),
    ];
    return applyEdits(module.script.text, edits, range);
  }

  /** A statement without its `export`. Nothing is left of an import or an export list. */
  statement(module: Module, statement: Statement): string {
    const { kind, body, exports } = statement;
    if (kind === "import" || kind === "export" || textAt(module.script, body) === ";") return "";
    if (kind === "type" && !this.#destination.typed) return "";
    const text = this.text(module, body);
    if (exports[0]?.local === "") return this.print(`const ${this.scope.unnamed(module).name} = ${text};`);
    const isOpen = (kind === "variable" || kind === "expression") && !text.endsWith(";");
    return this.print(isOpen ? `${text};` : text) + this.#keptNames(module, statement);
  }

  /** A linked statement in the script's language. */
  print(code: string): string {
    return this.#destination.typed ? code : native.stripTypes(code, false);
  }

  #findNamespaces(modules: Module[]): void {
    const { scope, namespaces } = this;
    const loaded = modules.flatMap((module) =>
      loadingCalls(module.script).map((it) => module.sources.get(it.literal)!),
    );
    const queue = [
      ...scope.bindings.filter(({ uses }) => uses.some(({ role }) => role !== "type")),
      ...loaded.flatMap((source) => ("script" in source ? [scope.namespace(source)] : [])),
    ];
    for (const binding of queue) {
      if (binding.kind !== "namespace" || namespaces.has(binding)) continue;
      namespaces.set(binding, scope.exportsOf(binding.module));
      queue.push(...namespaces.get(binding)!.values());
    }
  }

  #use(use: Use): Edit {
    const isType = use.role === "type";
    const name = isType && !this.#destination.typed ? use.binding.name : this.refer(use.binding, !isType);
    const suffix = this.#values.has(use.binding) ? valueSuffix(use) : 0;
    if (suffix === 0) return substitute({ ...use, shorthand: use.shorthand && name !== use.name }, name);
    return replace({ start: use.start, end: use.end + suffix }, isType ? name : `${this.standIn("own")}(${name})`);
  }

  #loads(module: Module, range: Range): Edit[] {
    return loadingCalls(module.script, range).flatMap((call) => {
      const source = module.sources.get(call.literal)!;
      const isImport = textAt(module.script, call.callee) === "import";
      const give = (value: string): Edit[] => [replace(call, isImport ? `Promise.resolve(${value})` : value)];
      if ("script" in source) return give(this.scope.namespace(source).name);
      if (!isImport) return [];
      const specifier = JSON.stringify(source.specifier);
      if (!source.required) return [replace(call.args[0], specifier)];
      return give(`((loaded) => ({ ...loaded, default: loaded }))(${this.requireFrom()}(${specifier}))`);
    });
  }

  /** What tells a module where it is must go on saying so. */
  #locations({ script, path, standIn }: Module, range: Range): Edit[] {
    const from = pathFrom(dirname(this.#destination.file), path);
    const beside = (name: string): string => `(import.meta.dirname + ${JSON.stringify(`/${name}`)})`;
    const url = `new URL(${JSON.stringify(from.split("/").map(encodeURIComponent).join("/"))}, import.meta.url).href`;
    const fields = `url: ${url}, dirname: ${beside(posix.dirname(from))}, filename: ${beside(from)}`;
    const moved = !standIn && posix.dirname(from) !== ".";
    const meta = moved ? `({ ${fields} })` : "import.meta";
    const globals = new Map([
      ["__dirname", () => `${meta}.dirname`],
      ["__filename", () => beside(from)],
      ["require", () => this.requireFrom(moved ? url : undefined)],
    ]);
    const mentions = within(range, script.mentions).filter(({ name }) => globals.has(name) && !script.names.has(name));
    return [
      ...within(range, script.metas).map((it) => replace(it, meta)),
      ...mentions.map((it) => substitute(it, globals.get(it.name)!())),
    ];
  }

  /** A target that stays an object still takes its name from its `const`. */
  #constNames({ script, standIn }: Module, range: Range): Edit[] {
    return within(range, standIn ? [] : script.results)
      .filter(({ name }) => this.#objects.has(name))
      .flatMap((result) => wrap(result, `${this.standIn("named")}(${JSON.stringify(result.name)}, `, ")"));
  }

  /** A function's name can be part of a value or of a member's name, so renaming its variable must not change it. */
  #keptNames(module: Module, statement: Statement): string {
    const isCode = statement.kind !== "variable" || statement.declarators.every(({ shape }) => shape === "function");
    const isSeen = ({ binding }: Use): boolean =>
      statement.kind === "class" || binding.uses.some(({ role }) => role === "read");
    const renamed = within(statement, isCode && !module.standIn ? this.scope.usesIn(module) : []).filter(
      (use) => use.role === "declare" && use.binding.name !== use.name && isSeen(use),
    );
    return renamed
      .map(({ name, binding }) => {
        const rename = `Object.defineProperty(${binding.name}, "name", { value: ${JSON.stringify(name)} });`;
        return `\nif (typeof ${binding.name} === "function") ${rename}`;
      })
      .join("");
  }
}
