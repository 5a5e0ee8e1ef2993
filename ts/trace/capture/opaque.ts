// Describes what cannot be read: by its name in a package, or by its history.
import { types } from "node:util";
import { Bindings } from "../../loader/bindings.ts";
import type { External } from "../../loader/external.ts";
import { isNative, rawText } from "../../loader/function-text.ts";
import type { Dependency } from "../../loader/module.ts";
import { isObject, isOpen, keyLabel, ownValue, projectConstructor } from "../../loader/objects.ts";
import { type Entry, indexExports } from "../../loader/opaque/library.ts";
import { History } from "../../loader/opaque/operation.ts";
import { hashText } from "../../loader/portable.ts";
import { BUILT_IN_GLOBALS } from "../../loader/project-values.ts";
import { Tag } from "../../loader/tags.ts";
import { describeData } from "./data.ts";
import { added } from "./graph.ts";
import type { Histories } from "./histories.ts";
import type { Packages } from "./packages.ts";
import type { Traversal } from "./traversal.ts";

/** Node's own modules come first, then the alphabet: the order of imports must not decide an export's name. */
const rank = ({ package: installed, id }: External): string => `${installed ? 1 : 0}${id}`;

export class Opaque {
  readonly #walk: Traversal;
  readonly #histories: Histories;
  readonly #packages: Packages;
  #exports?: Map<object, Entry>;

  constructor(walk: Traversal, histories: Histories, packages: Packages) {
    this.#walk = walk;
    this.#histories = histories;
    this.#packages = packages;
  }

  /** Links an object that is not plain data, and returns the text that stands for it. */
  describe(object: object): string | undefined {
    const walk = this.#walk;
    const { recording } = walk;
    if (recording.environment.is(object)) return "process.env";
    if (object === globalThis) this.#linkGlobals();
    if (object === process || object === globalThis || object === console || recording.standIns.has(object)) {
      return "built in";
    }
    const external = recording.exported.get(object);
    if (external) return this.#describeExport(external, "*");
    const module = recording.namespaces.get(object);
    if (module) return this.#describeNamespace(module, object);
    const member = recording.members.get(object);
    if (member) {
      walk.edge(" (class)", member.owner);
      return member.name;
    }
    return walk.isReadable(object) ? undefined : this.#describeOpaque(object);
  }

  #describeOpaque(object: object): string {
    const walk = this.#walk;
    const { owners } = walk.recording.opaque;
    const entry = this.#entryOf(object);
    // After `Math.random = seedrandom(1)`, that place among the globals says nothing about the function.
    if (entry && !entry.external && !owners.isMade(object)) return `global ${entry.path}`;
    if (entry?.external) {
      // A package may also list what it made for the project, as a registry of models does.
      if (entry.external.package && owners.isMade(object)) this.#histories.link(owners.find(object)!);
      return this.#describeExport(entry.external, entry.path);
    }
    const bound = walk.recording.bound.get(object);
    if (bound) return this.#describeBound(object, bound);
    const history = owners.find(object);
    walk.memos?.noteHolder(walk.current);
    if (history?.path === undefined) return this.#describeStranger(object, history);
    const prototype = types.isProxy(object) ? null : (Object.getPrototypeOf(object) as object | null);
    const constructor = prototype && projectConstructor(prototype);
    if (constructor) walk.edge(".constructor", constructor);
    this.#histories.link(history);
    return `made ${history.path}`;
  }

  #entryOf(object: object): Entry | undefined {
    const externals = (): External[] => [...this.#walk.recording.externals.values()];
    this.#exports ??= indexExports(
      externals().sort((a, b) => (rank(a) < rank(b) ? -1 : 1)),
      true,
    );
    return this.#exports.get(object);
  }

  /** Code that holds `globalThis` may read any global of the project's. */
  #linkGlobals(): void {
    const { owners, packageGlobals, writes } = this.#walk.recording.opaque;
    for (const name of Object.getOwnPropertyNames(globalThis).sort()) {
      const value = BUILT_IN_GLOBALS.has(name) ? undefined : ownValue(globalThis, name);
      if (value === undefined) continue;
      const isData = !isObject(value) || isOpen(value);
      const isListed = Object.prototype.propertyIsEnumerable.call(globalThis, name) && !name.startsWith("_");
      const isOwn = writes.patched.has(globalThis) && !packageGlobals.has(name) && (isData || owners.find(value));
      if (isData && isListed) this.#walk.edge(keyLabel(name), value);
      else if (isOwn) this.#walk.edge(added(`global ${name}`), value);
    }
  }

  #describeExport(external: External, name: string): string {
    const { graph, leaves, recording, seesPlan } = this.#walk;
    const isFileOut = seesPlan && external === recording.externals.get("rmake") && name === "fileOut";
    this.#walk.link(graph.label(""), isFileOut ? leaves.computedOutput() : this.#walk.exportOf(external, name));
    return "export";
  }

  #describeNamespace(module: Dependency, namespace: object): string {
    const walk = this.#walk;
    const bindings = new Bindings(walk.recording);
    for (const name of Object.keys(namespace)) {
      const { get, from } = bindings.find(module, name)!;
      if (from) walk.link(walk.graph.label(keyLabel(name)), walk.exportOf(from.external, from.name));
      else walk.edge(keyLabel(name), readOrUndefined(get));
    }
    return "module";
  }

  #describeBound(object: object, [target, self, ...first]: unknown[]): string {
    const walk = this.#walk;
    const site = Tag.site(target);
    walk.edge(" (function)", target);
    if (!site || site.usesThis || site.spots) walk.edge(" (this)", self);
    first.forEach((argument, index) => walk.edge(` (argument ${index + 1})`, argument));
    for (const key of Object.keys(object)) walk.edge(keyLabel(key), ownValue(object, key));
    // A package may bind a closure of its own.
    const history = walk.recording.opaque.owners.find(object);
    if (history) this.#histories.link(history);
    return "bound";
  }

  /** An object that was not seen to come out of anything may be a part of any package or opaque object. */
  #describeStranger(object: object, history: History | undefined): string {
    const walk = this.#walk;
    if (history) this.#histories.link(history);
    // A native function without a name of its own is bound to something.
    const isBuiltIn = typeof object === "function" && !types.isProxy(object) && isNative(object);
    if (isBuiltIn && !/^(bound |\d*$)/.test(object.name)) return `native ${object.name}`;
    const owner = walk.recording.opaque.owners.known(object);
    if (owner && !(owner instanceof History)) this.#packages.link(owner);
    else this.#histories.linkAll();
    if (types.isProxy(object)) {
      walk.problems.unseenValue("a Proxy");
      return "proxy";
    }
    if (typeof object === "function") {
      walk.problems.unseenValue(`the function ${object.name || "without a name"}`);
      return `function ${hashText(rawText(object))}`;
    }
    const constructor = ownValue(Object.getPrototypeOf(object) as object, "constructor");
    walk.problems.unseenValue(typeof constructor === "function" ? `an instance of ${constructor.name}` : "an object");
    if (isObject(constructor) && this.#entryOf(constructor)) walk.edge(".constructor", constructor);
    return `unknown ${describeData(walk, object)}`;
  }
}

function readOrUndefined(get: () => unknown): unknown {
  try {
    return get();
  } catch {
    return undefined;
  }
}
