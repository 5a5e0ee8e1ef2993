import type { Capture } from "../../loader/analysis.ts";
import { Bindings, exportsOf } from "../../loader/bindings.ts";
import { realEnvironment } from "../../loader/environment.ts";
import { External } from "../../loader/external.ts";
import { evaluateFormula, UNKNOWN } from "../../loader/formula.ts";
import type { Binding, Dependency, Site } from "../../loader/module.ts";
import { isObject, ownValue } from "../../loader/objects.ts";
import { hashText } from "../../loader/portable.ts";
import { BUILT_IN_GLOBALS } from "../../loader/project-values.ts";
import { type Reader, Tag } from "../../loader/tags.ts";
import type { Ref } from "./graph.ts";
import type { Traversal } from "./traversal.ts";

/** Follows a capture's path as far as the rest of each object cannot matter. Its fields hold the last result. */
export class Cursor {
  /** How many keys were followed. */
  depth = 0;
  /** What they led to. */
  value: unknown;
  /** The first plain object on the path, if there is one. */
  data: object | undefined;
  /** Set where the value stands for something else: an export of a package, an environment variable. */
  ref: Ref | undefined;
  /** Whether the root is a global that nobody defined. */
  isUndefined = false;
  #isExact = true;
  readonly #walk: Traversal;
  readonly #bindings: Bindings;

  constructor(walk: Traversal) {
    this.#walk = walk;
    this.#bindings = new Bindings(walk.recording);
  }

  /** What the whole path of `capture`, which was followed last, evaluates to. */
  result(capture: Capture): unknown {
    return this.#isExact && this.depth === capture.labels.length - 1 ? this.value : UNKNOWN;
  }

  /** `values` has the results of the site's earlier captures. */
  follow(site: Site, capture: Capture, reader: Reader, values: unknown[]): void {
    this.depth = 0;
    this.ref = this.data = undefined;
    this.isUndefined = false;
    this.#isExact = true;
    try {
      this.#start(site, capture, reader);
    } catch {
      this.isUndefined = capture.global !== undefined;
      return this.#stop(this.#walk.leaves.constant("not initialised"));
    }
    const { keys } = capture;
    if (keys === undefined) return;
    while (this.depth < keys.length && this.#isExact) {
      const holder = this.value;
      if (!isObject(holder) || this.#walk.options.declarationOf(holder) !== undefined) return;
      const step = keys[this.depth];
      const key = typeof step === "string" ? step : evaluateFormula(step, reader, values);
      const isCall = capture.called === true && this.depth === keys.length - 1;
      if (isObject(key) || !this.#step(holder, typeof key === "symbol" ? key : String(key), isCall)) return;
      this.depth++;
    }
  }

  #stop(ref: Ref): void {
    this.value = UNKNOWN;
    this.ref = ref;
    this.#isExact = false;
  }

  #start(site: Site, capture: Capture, reader: Reader): void {
    if (capture.import !== undefined) return this.#bind(site.module.bindings![capture.import], capture.keys?.[0]);
    if (capture.request !== undefined) return this.#request(site, capture.request);
    if (capture.global && BUILT_IN_GLOBALS.has(capture.labels[0])) {
      return this.#global(capture.labels[0]);
    }
    this.value = reader(capture.slot!);
  }

  /** Reading some of Node's globals loads a module, so only a function that the project put there is looked at. */
  #global(name: string): void {
    this.value = name === "process" ? process : name === "global" ? globalThis : ownValue(globalThis, name);
    const { value } = this;
    const counts =
      value === process || value === globalThis || Tag.site(value) || this.#walk.recording.opaque.owners.isMade(value);
    if (!counts) this.#stop(this.#walk.leaves.constant("built in"));
  }

  /** Tracing the statements that set a package up uses this cursor too. */
  #stopAtExport(external: External, name: string): void {
    const { depth } = this;
    this.#stop(this.#walk.exportOf(external, name));
    this.depth = depth;
    this.isUndefined = false;
  }

  #bind({ get, from }: Binding, key?: unknown): void {
    if (from?.external.package) return this.#stopAtExport(from.external, from.name);
    this.value = typeof key === "string" ? get(key) : get();
    if (!from) return;
    const isSpecial = this.value === process || this.#walk.recording.environment.is(this.value);
    if (!isSpecial) this.ref = this.#walk.exportOf(from.external, from.name);
  }

  #request({ module }: Site, request: number): void {
    const { leaves } = this.#walk;
    let found: Dependency;
    try {
      found = module.dependency(request);
    } catch (error) {
      return this.#stop(leaves.text(`cannot be loaded: ${(error as Error).message}`));
    }
    if (found instanceof External) {
      // A module that is imported late stays unloaded until a command asks for it.
      if (found.id === "rmake" || found.id === "node:process") void found.load(false);
      return this.#bind({ get: () => found.exports ?? UNKNOWN, from: { external: found, name: "*" } });
    }
    if (found.outcome !== "done")
      return this.#stop(leaves.constant(`failed to load ${hashText(found.analysis.source)}`));
    const isRequired = found.commonJs && module.analysis.requests[request].kind === "require";
    this.value = isRequired ? exportsOf(found) : this.#bindings.namespace(found);
  }

  #step(holder: object, key: string | symbol, isCall: boolean): boolean {
    const { recording, leaves } = this.#walk;
    if (recording.environment.is(holder)) {
      if (isCall || typeof key !== "string") return false;
      this.value = realEnvironment[key];
      this.ref = leaves.variable(key);
      return true;
    }
    if (holder === process || (holder === globalThis && typeof key === "string" && BUILT_IN_GLOBALS.has(key))) {
      this.ref = undefined;
      if (holder === globalThis) this.#global(key as string);
      else if (key === "env") this.value = process.env;
      else if (recording.opaque.writes.patched.get(process)?.has(key)) this.value = ownValue(process, key);
      else this.#stop(leaves.constant("built in"));
      return true;
    }
    const external = recording.exported.get(holder);
    if (this.ref !== undefined || external) return this.#stepInBuiltIn(holder, key, external);
    const module = recording.namespaces.get(holder);
    if (module) return this.#stepInNamespace(this.#bindings.find(module, String(key)), isCall);
    return (holder === globalThis || this.#walk.isReadable(holder)) && this.#stepInData(holder, key, isCall);
  }

  /** The value is needed only to recognise `path.join`, `rmake.fileIn` and the like. */
  #stepInBuiltIn(holder: object, key: string | symbol, external: External | undefined): boolean {
    if (external?.package) return false;
    this.ref ??= this.#walk.ref(holder);
    const isWhole = external !== undefined && (holder === external.namespace || !external.id.startsWith("node:"));
    this.value = isWhole ? Reflect.get(holder, key) : (ownValue(holder, key) ?? UNKNOWN);
    if (this.value === process || this.value === process.env) this.ref = undefined;
    return true;
  }

  #stepInNamespace(binding: Binding | undefined, isCall: boolean): boolean {
    try {
      if (isCall && !binding?.from && Tag.site(binding?.get())?.usesThis) return false;
      this.#bind(binding ?? { get: () => undefined });
      return true;
    } catch {
      return false;
    }
  }

  #stepInData(holder: object, key: string | symbol, isCall: boolean): boolean {
    if (holder !== globalThis) this.data ??= holder;
    const property = Object.getOwnPropertyDescriptor(holder, key);
    if (!property) {
      if (key in holder) return false;
      this.value = undefined;
    } else if ("value" in property) {
      if (isCall && holder !== globalThis && !this.#ignoresThis(property.value)) return false;
      this.value = property.value;
    } else {
      if (isCall || property.set || !this.#ignoresThis(property.get)) return false;
      this.value = property.get;
      this.#isExact = false;
    }
    return true;
  }

  #ignoresThis(method: unknown): boolean {
    const site = Tag.site(method);
    if (site) return !site.usesThis && !site.spots;
    return isObject(method) && (this.#walk.recording.bound.has(method) || this.#walk.isMarker(method));
  }
}
