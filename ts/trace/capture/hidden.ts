// Describes what cannot be read: by its name in a package, or by the expressions that made and changed it.
import { types } from "node:util";
import { Bindings } from "../../loader/bindings.ts";
import type { External } from "../../loader/external.ts";
import { rawText } from "../../loader/function-text.ts";
import type { Dependency } from "../../loader/module.ts";
import { isObject, isOpen, keyLabel, ownValue, projectConstructor } from "../../loader/objects.ts";
import type { Origin } from "../../loader/origins.ts";
import { BUILT_IN_GLOBALS } from "../../loader/recording.ts";
import { changedSince } from "../../loader/snapshot.ts";
import { Tag } from "../../loader/tags.ts";
import { describeData } from "./data.ts";
import { Kind, type Ref } from "./graph.ts";
import { hashText } from "./leaves.ts";
import { exportedValues, Library } from "./library.ts";
import type { Traversal } from "./traversal.ts";

/** A client has few properties; a table of data is not searched for functions at every use. */
const MAX_CLIENT_KEYS = 200;

const isNative = (value: object): boolean => rawText(value).endsWith("{ [native code] }");

/** The part of a traversal that deals with packages and hidden state. */
export class Hidden {
  readonly #walk: Traversal;
  readonly #library: Library;
  readonly #packages = new Map<string, Ref>();
  readonly #exports = new Map<string, Ref>();
  readonly #origins = new Map<number, Ref>();
  readonly #clients = new WeakMap<object, Origin | false>();

  constructor(walk: Traversal) {
    this.#walk = walk;
    this.#library = new Library(walk.recording);
  }

  /** Whether an object's properties are all there is to it. */
  isReadable(object: object): boolean {
    return isOpen(object) && !this.#clientOrigin(object);
  }

  /** The ref of an export of a package, of Node or of rmake. */
  exportOf(external: External, name: string): Ref {
    const { graph, leaves } = this.#walk;
    const label = `export ${name} of ${external.id}`;
    if (!external.package) return leaves.constant(label);
    const key = `${label} ${external.package.version}`;
    let ref = this.#exports.get(key);
    if (ref === undefined) {
      this.#exports.set(key, (ref = graph.reserve()));
      graph.define(ref, Kind.Value, graph.label(label), [graph.label(""), this.#package(external.package)]);
    }
    return ref;
  }

  /** Links an object that is not plain data, and returns the text that stands for it. */
  describe(object: object): string | undefined {
    const walk = this.#walk;
    const { recording } = walk;
    if (object === process.env) walk.problems.unseenEnvironment();
    if (object === process.env || object === recording.environment) return "process.env";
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
    const isClosed = !isOpen(object);
    const client = isClosed ? undefined : this.#clientOrigin(object);
    if (!isClosed && !client) return undefined;
    // After `Math.random = seedrandom(1)`, that place among the globals says nothing about the function.
    const found = this.#library.find(object);
    const entry = found?.external || !recording.origins.isMade(object) ? found : undefined;
    if (entry && !entry.external?.package) {
      return entry.external ? this.#describeExport(entry.external, entry.path) : `global ${entry.path}`;
    }
    if (entry) {
      // A package may also list what it made for the project, as a registry of models does.
      const makers = recording.origins.makersOf(object)?.filter(({ site, path }) => site.foreign && path === "");
      this.#linkHistory(object, makers ?? [], walk.withoutPlan);
      return this.#describeExport(entry.external!, entry.path);
    }
    const bound = recording.bound.get(object);
    if (bound) return this.#describeBound(object, bound);
    const makers = client ? [client] : recording.origins.makersOf(object);
    this.#linkHistory(object, makers ?? []);
    walk.memos?.noteHolder(walk.current);
    return makers ? `made ${client ? "" : makers[0].path}` : this.#describeStranger(object);
  }

  /** Code that holds `globalThis` may read any global of the project's. Packages mark their own with an underscore. */
  #linkGlobals(): void {
    for (const name of Object.keys(globalThis).sort()) {
      const value = BUILT_IN_GLOBALS.has(name) || name.startsWith("_") ? undefined : ownValue(globalThis, name);
      if (value !== undefined && (!isObject(value) || isOpen(value))) this.#walk.edge(keyLabel(name), value);
    }
  }

  /** A plain object that a package made to hold its closures: they are its state, and its fields may be anything. */
  #clientOrigin(object: object): Origin | false {
    const maker = this.#walk.recording.origins.plainResults.get(object);
    if (!maker) return false;
    let origin = this.#clients.get(object);
    if (origin === undefined) {
      const keys = Object.keys(object).slice(0, MAX_CLIENT_KEYS);
      const functions = keys.map((key) => ownValue(object, key)).filter((value) => typeof value === "function");
      const closure = functions.find((value) => !Tag.site(value) && !this.#library.find(value));
      origin = closure !== undefined && maker;
      this.#clients.set(object, origin);
    }
    return origin;
  }

  #describeExport(external: External, name: string): string {
    const { graph, leaves, recording, seesPlan } = this.#walk;
    const isFileOut = seesPlan && external === recording.externals.get("rmake") && name === "fileOut";
    this.#walk.link(graph.label(""), isFileOut ? leaves.computedOutput() : this.exportOf(external, name));
    return "export";
  }

  #describeNamespace(module: Dependency, namespace: object): string {
    const walk = this.#walk;
    const bindings = new Bindings(walk.recording);
    for (const name of Object.keys(namespace)) {
      const { get, from } = bindings.find(module, name)!;
      if (from) walk.link(walk.graph.label(keyLabel(name)), this.exportOf(from.external, from.name));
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
    if (!site && !walk.recording.members.has(target as object)) {
      this.#linkHistory(object, walk.recording.origins.makersOf(object) ?? []);
    }
    return "bound";
  }

  #describeStranger(object: object): string {
    const walk = this.#walk;
    if (types.isProxy(object)) {
      walk.problems.unseenValue("a Proxy");
      return "proxy";
    }
    if (typeof object === "function") {
      // A native function without a name of its own is bound to something.
      if (isNative(object) && !/^(bound |\d*$)/.test(object.name)) return `native ${object.name}`;
      walk.problems.unseenValue(`the function ${object.name || "without a name"}`);
      return `function ${hashText(rawText(object))}`;
    }
    const constructor = ownValue(Object.getPrototypeOf(object) as object, "constructor");
    walk.problems.unseenValue(typeof constructor === "function" ? `an instance of ${constructor.name}` : "an object");
    if (isObject(constructor) && this.#library.find(constructor)) walk.edge(".constructor", constructor);
    return `unknown ${describeData(walk, object)}`;
  }

  #linkHistory(object: object, makers: readonly Origin[], changesIn: Traversal = this.#walk): void {
    const walk = this.#walk;
    const { changes, passes } = walk.recording.origins;
    const prototype = types.isProxy(object) ? null : (Object.getPrototypeOf(object) as object | null);
    const constructor = prototype && projectConstructor(prototype);
    if (constructor && makers.length > 0) walk.edge(".constructor", constructor);
    for (const origin of makers) walk.link(walk.graph.label(" (made)"), this.#origin(origin));
    for (const origin of changes.get(object) ?? [])
      walk.link(walk.graph.label(" (changed)"), changesIn.hidden.#origin(origin));
    for (const origin of passes.get(object) ?? []) {
      walk.link(walk.graph.label(" (passed)"), walk.withoutPlan.hidden.#origin(origin));
    }
  }

  #origin(origin: Origin): Ref {
    const walk = this.#walk;
    let ref = this.#origins.get(origin.order);
    if (ref === undefined) {
      this.#origins.set(origin.order, (ref = walk.graph.reserve()));
      walk.describe(ref, Kind.Code, () => {
        if (origin.repeats > 0) walk.edge("how often it runs", origin.repeats);
        for (const hash of origin.contents) walk.edge("a file that the plan reads", hash);
        for (const [label, value] of changedSince(origin.arguments, origin.site, origin.reader))
          walk.edge(label, value);
        return walk.code.link(origin.site, origin.reader);
      });
    }
    return ref;
  }

  /** A package's version, and the statements that may have configured it, such as `Decimal.set(…)`. */
  #package({ name, version }: NonNullable<External["package"]>): Ref {
    const walk = this.#walk;
    const { graph, recording } = walk;
    const label = `${name}@${version}`;
    let ref = this.#packages.get(label);
    if (ref !== undefined) return ref;
    this.#packages.set(label, (ref = graph.reserve()));
    return walk.describe(ref, Kind.Value, () => {
      walk.link(graph.label(""), graph.define(graph.reserve(), Kind.Package, graph.label(label), []));
      const modules = [...recording.externals.values()].filter((external) => external.package?.name === name);
      for (const { id } of modules.filter(({ isPlugin }) => isPlugin)) walk.edge(" (plug-in)", id);
      const objects = modules.flatMap((module) => [
        module.exports,
        module.namespace,
        ...(recording.origins.hasChanges ? exportedValues(module).map(([, value]) => value) : []),
      ]);
      const changes = new Set(
        objects.filter(isObject).flatMap((object) => recording.origins.changes.get(object) ?? []),
      );
      for (const origin of [...changes].sort((a, b) => a.order - b.order)) {
        walk.link(graph.label(" (set-up)"), walk.withoutPlan.hidden.#origin(origin));
      }
      return graph.label("package");
    });
  }
}

function readOrUndefined(get: () => unknown): unknown {
  try {
    return get();
  } catch {
    return undefined;
  }
}
