import { dirname, extname, parse } from "node:path";
import { native } from "../../native/addon.ts";
import { RmakeError } from "../../protocol/errors.ts";
import { type Call, type Range, within } from "../../outline/outline.ts";
import { type Script, parseScript, textAt } from "../../outline/parse.ts";
import { pathFrom, placeAt, readText, specifierFrom } from "../../outline/text.ts";
import { STAND_INS } from "./stand-ins.ts";

/** A module whose code goes into the script. */
export interface Module {
  path: string;
  script: Script;
  standIn: boolean;
  /** What each of its specifiers names. */
  sources: Map<string, Module | Outside>;
}

/** A module that the script loads. One that is `required` is the project's JSON or CommonJS. */
export interface Outside {
  specifier: string;
  required: boolean;
}

/** The modules of a plan, in the order in which they are evaluated. */
export interface Modules {
  all: Module[];
  plan: Module;
  /** What stands for the package rmake. */
  rmake: Module;
}

type Resolved = { kind: "file" | "package"; path: string } | { kind: "builtin" | "missing" };

/** Reads a plan and what it imports, for a script at `output`. */
export function loadModules(planFile: string, output: string, params: object = {}): Modules {
  const reader = new Reader(dirname(planFile), output, params);
  try {
    const plan = reader.project(planFile);
    if (!("script" in plan)) throw cannotExport(`${pathFrom(dirname(planFile), planFile)} is CommonJS`);
    return { plan, rmake: reader.standIn("index"), all: reader.finish() };
  } finally {
    native.releaseSources(SNAPSHOT);
  }
}

/** The calls of `import()` and `require()` that name their module outright. */
export function loadingCalls(script: Script, range?: Range): (Call & { literal: string })[] {
  const isLoad = (call: Call): boolean => /^(import|require)$/.test(textAt(script, call.callee));
  return (range ? within(range, script.calls) : script.calls).filter(
    (call): call is Call & { literal: string } => call.literal !== null && isLoad(call),
  );
}

/** The error for a plan that no script can stand for. */
export function cannotExport(reason: string, script?: Script, at?: Range): RmakeError {
  const hint = reason.includes("CommonJS") ? "Write it with import and export." : undefined;
  const places = script && at && [placeAt(script.name, script.text, at.start)];
  return new RmakeError({ code: "USAGE", message: `The plan cannot be exported: ${reason}`, hint, places });
}

// The loader's snapshots have positive numbers.
const SNAPSHOT = -1;

class Reader {
  readonly #root: string;
  readonly #output: string;
  /** The values that were given to parameters, as a string literal of their JSON. */
  readonly #params: string;
  readonly #seen = new Map<string, Module | Outside>();
  readonly #order: Module[] = [];
  /** Imports of types, which do not make a module part of the plan. */
  readonly #typeImports: [Module, string][] = [];

  constructor(root: string, output: string, params: object) {
    this.#params = JSON.stringify(JSON.stringify(params));
    this.#root = root;
    this.#output = output;
  }

  project(path: string): Module | Outside {
    const known = this.#seen.get(path);
    if (known) return known;
    const name = pathFrom(this.#root, path);
    const text = /\.(json|node)$/.test(path) ? undefined : readText(path, name);
    const script = text === undefined || extname(path) === ".cjs" ? undefined : parseScript(name, text);
    if (script && !isCommonJs(script)) return this.#add({ path, script, standIn: false, sources: new Map() });
    if (/\.c?ts$/.test(path) || /\(\s*["']rmake["']\s*\)/.test(text ?? "")) throw cannotExport(`${name} is CommonJS`);
    return { specifier: specifierFrom(dirname(this.#output), path), required: true };
  }

  standIn(name: string): Module {
    const known = this.#seen.get(name) as Module | undefined;
    const text = name === "params" ? STAND_INS.params.replace('"{}"', () => this.#params) : STAND_INS[name];
    return known ?? this.#add({ path: name, script: parseScript(name, text), standIn: true, sources: new Map() });
  }

  finish(): Module[] {
    for (const [module, specifier] of this.#typeImports) {
      if (!module.sources.has(specifier)) module.sources.set(specifier, this.#source(module, specifier, true));
    }
    return this.#order;
  }

  #add(module: Module): Module {
    this.#seen.set(module.path, module);
    const follow = (specifier: string): unknown => module.sources.set(specifier, this.#source(module, specifier));
    for (const { source, imports } of module.script.statements) {
      if (source === null) continue;
      if (imports.length > 0 && imports.every((link) => link.typeOnly)) this.#typeImports.push([module, source]);
      else follow(source);
    }
    for (const { literal } of loadingCalls(module.script)) follow(literal);
    this.#order.push(module);
    return module;
  }

  #source(importer: Module, specifier: string, typesOnly: boolean = false): Module | Outside {
    const asWritten = { specifier, required: false };
    if (importer.standIn) return specifier.startsWith(".") ? this.standIn(parse(specifier).name) : asWritten;
    if (specifier === "rmake") return typesOnly ? asWritten : this.standIn("index");
    const found = this.#resolve(importer.path, specifier);
    if (specifier.startsWith("rmake/") || !("path" in found)) return asWritten;
    const byPath = { specifier: specifierFrom(dirname(this.#output), found.path), required: false };
    if (found.kind === "file") return typesOnly ? (this.#seen.get(found.path) ?? byPath) : this.project(found.path);
    // From another folder, the package's name may lead elsewhere or nowhere.
    const fromOutput = this.#resolve(this.#output, specifier);
    return "path" in fromOutput && fromOutput.path === found.path ? asWritten : byPath;
  }

  #resolve(importer: string, specifier: string): Resolved {
    return JSON.parse(native.resolveModule(SNAPSHOT, this.#root, importer, specifier, false)) as Resolved;
  }
}

function isCommonJs({ statements, mentions, names }: Script): boolean {
  if (statements.some(({ kind, exports }) => kind === "import" || exports.length > 0)) return false;
  return mentions.some(({ name }) => /^(module|exports|require)$/.test(name) && !names.has(name));
}
