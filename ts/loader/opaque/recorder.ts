// Receives the operations that instrumented code reports while the plan loads.
import { types } from "node:util";
import { Declaration } from "../../plan/registry.ts";
import type { External } from "../external.ts";
import type { Site } from "../module.ts";
import { isObject, keyLabel } from "../objects.ts";
import type { Reader } from "../tags.ts";
import { Call } from "./calls.ts";
import { Frame } from "./frame.ts";
import { runningModule } from "./inputs.ts";
import { History, Mode } from "./operation.ts";
import { BUILT_IN } from "./owners.ts";
import { OperationWriter } from "./writer.ts";
import { STORING } from "./writes.ts";

export class Recorder extends OperationWriter {
  /** The innermost operation that is being evaluated. */
  current: Frame | undefined;
  /** The globals that appeared while a package was imported. */
  readonly packageGlobals: Set<string> = new Set();
  #isOn = true;
  /** The operation that ended last, and its result. */
  #last?: Frame;
  #lastResult: unknown;

  stop(): void {
    this.packages.state.close();
    runningModule.disable();
    this.current = this.#last = this.#lastResult = undefined;
    this.#isOn = false;
  }

  /** Call it before a module that is not the project's is loaded, and call what it gives afterwards. */
  importing(module: External): () => void {
    if (!this.#isOn || !module.package) return () => this.owners.imported(module);
    const [mark, globals] = [this.inputs.mark(), new Set(Object.getOwnPropertyNames(globalThis))];
    return () => {
      this.owners.imported(module);
      const inputs = this.inputs.inputsSince(mark);
      if (inputs) this.packages.history(module.package!.name).inputs.push(inputs);
      for (const name of Object.getOwnPropertyNames(globalThis)) if (!globals.has(name)) this.packageGlobals.add(name);
    };
  }

  /** Gives no frame for the commonest operation by far, a write to the project's own data. */
  begin(mode: number, label: number, site: Site | undefined, path: unknown[]): Frame | false {
    if (
      (mode & (Mode.Write | Mode.Computed)) === Mode.Write &&
      path.length === 2 &&
      path[1] !== null &&
      this.#isData(path[0])
    ) {
      this.writes.note(path[0]);
      return false;
    }
    const frame = new Frame(mode, label, site, path);
    frame.parent = this.current;
    frame.declared = this.declared;
    frame.unsteady = this.unsteady;
    if (!frame.awaitsPath) this.#aim(frame);
    return (this.current = frame);
  }

  argument(frame: Frame, value: unknown): void {
    this.current = frame;
    if (frame.awaitsPath) {
      frame.path[0] = value;
      frame.awaitsPath = false;
      this.#aim(frame);
    } else {
      if (frame.exporters === BUILT_IN && frame.values.length === 0) this.inputs.noteArgument(frame.callee, value);
      if (typeof value === "function") this.#noteCallback(frame, value);
      this.take(frame, value);
    }
    frame.unsteady = this.unsteady;
  }

  end(frame: Frame, result: unknown, reader: Reader | undefined): void {
    this.current = frame.parent;
    this.#last = frame;
    this.#lastResult = result;
    if (frame.is(Mode.Write)) this.#wrote(frame, result, reader);
    else if (frame.inputs || frame.objects.length > 0 || isObject(frame.holder ?? frame.callee)) {
      new Call(this, frame, result, reader).record();
    }
  }

  /** A getter of the project's gives `value`, perhaps on the path of the current operation. */
  got(value: unknown): void {
    const frame = this.current;
    if (!frame || frame.callee !== undefined || !isObject(value)) return;
    const owner = this.owners.known(value);
    if (owner) frame.inputs ??= this.inputs.mark();
    if (owner instanceof History) frame.receivers = [...frame.receivers, owner];
    else if (owner) frame.exporters = owner;
  }

  /** A declaration took `taken` out of what `path` leads to, or else out of the last operation's result. */
  took(label: number, taken: unknown[], path: unknown[]): void {
    if (!taken.some(isObject)) return;
    const start = path.length > 0 ? path : [this.#lastResult];
    const source = new Frame(Mode.Write, label, undefined, start.length > 1 ? start : [...start, null]);
    source.parent = this.current;
    source.aim(this.values, this.owners);
    const whole = source.receivers.at(-1) ?? (path.length > 0 ? undefined : this.#last?.receivers.at(-1));
    const key = path.length > 1 && !isObject(path.at(-1)) ? keyLabel(String(path.at(-1))) : "";
    taken.forEach((value, at) => {
      if (!isObject(value) || this.values.isProjectFunction(value) || this.owners.known(value)) return;
      if (whole) this.#cameOut(whole, value, `${key} ${label} ${at}`);
      else if (source.exporters && path[0] !== globalThis) this.owners.give(value, source.exporters);
    });
  }

  /** If `path` leads to an opaque object, gives an iterable that stands in for it and notes each step. */
  iterate(path: unknown[]): Iterable<unknown> | undefined {
    if (path.length === 1 && (!isObject(path[0]) || this.#isData(path[0]))) return undefined;
    const frame = new Frame(0, 0, undefined, [...path, Symbol.iterator]);
    frame.parent = this.current;
    frame.aim(this.values, this.owners);
    const [history, items] = [frame.receivers.at(-1), frame.holder as Iterable<unknown>];
    if (history?.object !== items || typeof frame.callee !== "function" || Symbol.asyncIterator in items)
      return undefined;
    const [operation, iterator] = [this.open(frame), items[Symbol.iterator]()];
    let count = 0;
    const next = (...sent: [] | [unknown]): IteratorResult<unknown> => {
      const step = iterator.next(...(sent as []));
      if (!this.#isOn) return step;
      operation.values = `${++count} items`;
      if (isObject(step.value)) this.#cameOut(history, step.value, `[${count}]`);
      return step;
    };
    const standIn = { next, return: iterator.return?.bind(iterator), throw: iterator.throw?.bind(iterator) };
    return { [Symbol.iterator]: () => standIn };
  }

  #isData(value: unknown): value is object {
    if (typeof value !== "object" || value === null || types.isProxy(value)) return false;
    const isPlain =
      Array.isArray(value) || ArrayBuffer.isView(value) || Object.getPrototypeOf(value) === Object.prototype;
    return isPlain && !this.owners.isOpaque(value) && !this.owners.known(value);
  }

  #cameOut(whole: History, value: object, path: string): void {
    const { owners } = this;
    if (owners.known(value) || value instanceof Declaration) return;
    if (owners.isOpaque(value)) return void owners.partOf(whole, value, path);
    whole.group.shared.push([value, owners.clock]);
    owners.searchResult(value, false, (held, below) => owners.partOf(whole, held, path + below));
  }

  #aim(frame: Frame): void {
    frame.aim(this.values, this.owners);
    const { callee } = frame;
    if (this.#mayRead(frame)) frame.inputs = this.inputs.mark();
    // An operation that throws never ends, and may still have changed its object.
    if (frame.receivers.length > 0) return void this.open(frame);
    if (!frame.isPackageCall || typeof callee !== "function") return;
    if (this.values.isProjectFunction(callee)) return;
    frame.probe = this.packages.before(callee, frame.holder, frame.site);
    if (frame.is(Mode.New)) this.open(frame);
  }

  /** Whether what is read from now on may go into an opaque object. It cannot through a method of a text or of data. */
  #mayRead(frame: Frame): boolean {
    if (frame.receivers.length > 0 || frame.exporters || frame.is(Mode.New | Mode.Once)) return true;
    return frame.site !== undefined && (frame.path.length === 0 || this.values.isProjectFunction(frame.callee));
  }

  /** In `values.forEach(settings.add)`, the language calls a package's function for the project. */
  #noteCallback(frame: Frame, callee: object): void {
    if (!frame.inputs && !this.values.isProjectFunction(callee)) frame.inputs = this.inputs.mark();
    if (frame.isPackageCall || frame.receivers.length > 0 || frame.is(Mode.Write) || STORING.has(frame.callee)) return;
    if (this.values.isProjectFunction(callee) || this.values.isProjectFunction(frame.callee)) return;
    const owner = this.owners.known(callee);
    if (!owner || owner instanceof History || owner === BUILT_IN) return;
    frame.exporters = owner;
    frame.probe = this.packages.before(callee, undefined, frame.site);
  }

  #wrote(frame: Frame, value: unknown, reader: Reader | undefined): void {
    const { holder, receivers, exporters } = frame;
    if (receivers.length === 0 && !frame.isPackageCall) {
      if (holder && this.owners.known(holder) === BUILT_IN) this.writes.notePatch(holder, frame.path.at(-1));
      else if (holder) this.writes.note(holder);
      return;
    }
    this.take(frame, value);
    const operation = this.complete(frame, reader);
    if (receivers.length === 0) this.packages.setUp(exporters!, operation);
    else this.involve(frame, this.historiesOf(frame, [...frame.objects, ...frame.held]));
  }
}
