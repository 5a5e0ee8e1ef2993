// What a call that has ended did to opaque objects and packages. It goes by the values, never by a method's name.
import { EventEmitter } from "node:events";
import { isUntracked } from "../../plan/attempt.ts";
import { Declaration } from "../../plan/registry.ts";
import { eachHeld, isObject, isOpen, projectConstructor } from "../objects.ts";
import type { Reader } from "../tags.ts";
import type { Frame } from "./frame.ts";
import { Group, History, Mode } from "./operation.ts";
import { hasPrivateFields } from "./package-state.ts";
import { BUILT_IN, type Exporters } from "./owners.ts";
import type { OperationWriter } from "./writer.ts";
import { mayChange, STORING } from "./writes.ts";

/** How far the arguments of a call that only gives plain data are searched for opaque objects. */
const GLANCE = 64;

/** The globals whose functions work on plain data. */
const OF_DATA: unknown[] = [Object, Array, Map, Set];

const listenersOf = (emitter: EventEmitter): object[] =>
  emitter.eventNames().flatMap((name) => emitter.listeners(name));

/** One call, after its end. */
export class Call {
  readonly #writer: OperationWriter;
  readonly #frame: Frame;
  readonly #result: unknown;
  readonly #reader: Reader | undefined;

  constructor(writer: OperationWriter, frame: Frame, result: unknown, reader: Reader | undefined) {
    this.#writer = writer;
    this.#frame = frame;
    this.#result = result;
    this.#reader = reader;
  }

  record(): void {
    const [{ owners, values }, frame] = [this.#writer, this.#frame];
    const { receivers, exporters, path } = frame;
    if (receivers.length > 0) return this.#foreign();
    // A call without a path is of a function that is written in place, or of `super`.
    const isSuper = path.length === 0 && frame.is(Mode.New) && owners.isOpaque(this.#result as object);
    if (!isSuper && (path.length === 0 || values.isProjectFunction(frame.callee))) return this.#ofProject();
    if (frame.holder && !exporters?.length && mayChange(frame.holder, frame.callee))
      this.#writer.writes.note(frame.holder);
    if (!isSuper && (!exporters || (exporters === BUILT_IN && OF_DATA.includes(path[0])))) return this.#ofLanguage();
    this.#foreign();
  }

  /** The project's own function reports what it does itself. Its call only shows where an object came from or went. */
  #ofProject(): void {
    const [writer, frame] = [this.#writer, this.#frame];
    this.#noteResult(false);
    if (!frame.site || !frame.is(Mode.Discarded) || frame.declared !== writer.declared || isUntracked()) return;
    for (const owner of frame.objects.map((object) => writer.owners.known(object))) {
      if (!(owner instanceof History) || owner.isLogger) continue;
      frame.values.length = 0;
      owner.group.add(writer.complete(frame, this.#reader));
    }
  }

  /** A method of an array or a Map only stores its arguments, or calls those that are functions. An emitter calls its listeners. */
  #ofLanguage(): void {
    const [writer, frame] = [this.#writer, this.#frame];
    const isMethod = !frame.exporters;
    const isUsed = (object: object): boolean =>
      !isMethod || (typeof object === "function" && !STORING.has(frame.callee));
    const listeners = frame.holder instanceof EventEmitter ? listenersOf(frame.holder) : [];
    const objects = listeners.length > 0 ? [...frame.objects, ...listeners] : frame.objects;
    const used = objects.length > 0 ? writer.historiesOf(frame, objects.filter(isUsed)) : [];
    const packages = isMethod ? [] : this.#changedArguments(false);
    if (used.length > 0 && isMethod) frame.values.push(frame.holder);
    if (used.length > 0 || frame.is(Mode.Kept | Mode.Once)) this.#noteResult(false);
    if (used.length + packages.length === 0) return;
    writer.packages.setUp(packages, writer.complete(frame, this.#reader));
    writer.involve(frame, used, this.#result);
  }

  /** A call of an opaque object, of a package or of Node. */
  #foreign(): void {
    const [writer, frame, result] = [this.#writer, this.#frame, this.#result];
    writer.markUnsteady();
    if (frame.exporters === BUILT_IN) writer.inputs.noteResult(frame.callee, result);
    const isOwn = frame.receivers.length === 0 && frame.isPackageCall;
    const isEffect = frame.is(Mode.Discarded) || result === undefined;
    const { changesPackage = false, isHandedOut = false } = isOwn ? this.#onPackage(isEffect) : {};
    const packages = [...(changesPackage ? frame.exporters! : []), ...this.#changedArguments(isOwn && isEffect)];
    const made = this.#noteResult(true);
    if (made && isHandedOut) for (const name of frame.exporters!) writer.packages.history(name).handedOut.push(made);
    const used = writer.historiesOf(frame, isOwn ? this.#glance() : frame.objects);
    const classes = this.#classesGiven(isEffect);
    if (!frame.operation && frame.receivers.length + used.length + packages.length + classes.length === 0) return;
    const operation = writer.complete(frame, this.#reader);
    for (const type of classes) writer.classUses.set(type, [...(writer.classUses.get(type) ?? []), operation]);
    if (!frame.isLogging) writer.packages.setUp(packages, operation);
    writer.involve(frame, [...used, ...writer.historiesOf(frame, frame.held)], result);
  }

  /** A call leaves its package as it was only if it gives something, and the package's variables stay the same. */
  #onPackage(isEffect: boolean): { changesPackage?: boolean; isHandedOut?: boolean } {
    const [{ owners, packages }, frame, result] = [this.#writer, this.#frame, this.#result];
    if (!frame.probe) return { changesPackage: frame.isOnInstance || isEffect, isHandedOut: frame.isOnInstance };
    const { changesState, keepsResult } = packages.after(frame.probe, result);
    // An exported instance is opaque itself. Only making an object with it, as `Handlebars.compile` does, may leave it be.
    if (frame.isOnInstance) {
      const isMaking = !isEffect && isObject(result) && owners.isOpaque(result) && !hasPrivateFields(frame.holder!);
      return { changesPackage: changesState || !isMaking, isHandedOut: true };
    }
    if (!isObject(result)) return { changesPackage: changesState || isEffect };
    const owner = owners.known(result);
    if (owner && !(owner instanceof History))
      return { changesPackage: changesState || isEffect || result === frame.holder };
    // A utility gives back the data that it worked on, as `_.defaults(options, …)` does.
    const isGivenBack = result === frame.holder || frame.objects.includes(result);
    if (keepsResult && !owner && !isGivenBack && isOpen(result)) owners.give(result, frame.exporters!);
    return { changesPackage: changesState || (isEffect && !isGivenBack), isHandedOut: keepsResult };
  }

  /** Notes the arguments that the call may have written to, and gives the packages that export such a one. */
  #changedArguments(isEffect: boolean): Exporters {
    const [{ owners, writes }, { objects }] = [this.#writer, this.#frame];
    let packages = BUILT_IN;
    for (const object of objects) {
      if (!isEffect && object !== this.#result) continue;
      const owner = owners.known(object);
      if (!owner) writes.note(object);
      else if (owner === BUILT_IN) writes.notePatch(object);
      else if (!(owner instanceof History) && object === objects[0]) packages = owner;
    }
    return packages;
  }

  /** The project's classes that the call may have told a package about, as a decorator does. */
  #classesGiven(isEffect: boolean): object[] {
    const { objects, isLogging } = this.#frame;
    if (isLogging || isUntracked() || !(isEffect || typeof this.#result === "function")) return [];
    const types = objects.map((object) => (typeof object === "function" ? object : projectConstructor(object)));
    return types.filter((type): type is object => type !== undefined && this.#writer.values.classes.has(type));
  }

  /** The arguments, and the opaque objects near the top of those that are data. */
  #glance(): object[] {
    const found = [...this.#frame.objects];
    const visit = (held: object): boolean => (isOpen(held) ? typeof held !== "function" : (found.push(held), false));
    for (const object of this.#frame.objects)
      if (typeof object === "object" && isOpen(object)) eachHeld(object, GLANCE, visit);
    return found;
  }

  /** Gives a history to a result that is opaque, and to the opaque objects that it holds. Returns the result's. */
  #noteResult(isForeign: boolean): History | undefined {
    const [writer, frame, result] = [this.#writer, this.#frame, this.#result];
    if (!isObject(result) || result instanceof Declaration) return undefined;
    const { owners } = writer;
    const owner = owners.known(result);
    if (owner) {
      if (!(owner instanceof History)) return undefined;
      if (frame.is(Mode.Kept)) owner.makers.push(writer.complete(frame, this.#reader));
      return owner;
    }
    const isOpaque = owners.isOpaque(result) || (isForeign && owners.holdsClosures(result));
    const made = isOpaque ? this.#adopt(result, "") : undefined;
    if (made) made.isMade = isForeign;
    if (made || isForeign || frame.is(Mode.Once)) {
      if (!isForeign) writer.noteReads(frame);
      owners.searchResult(result, !isForeign, (held, path) => {
        const { group } = this.#adopt(held, path);
        // The closures of one result share its variables.
        const whole = made ?? frame.used ?? (isForeign && typeof held === "function" ? frame.made![0] : undefined);
        if (whole) Group.join(whole.group, group);
      });
    }
    return made;
  }

  #adopt(object: object, path: string): History {
    const [writer, frame] = [this.#writer, this.#frame];
    frame.made ??= [];
    const operation = Object.assign(writer.complete(frame, this.#reader), { derives: true });
    const history = writer.owners.create(object, path);
    history.isLogger = frame.isLogging;
    (frame.is(Mode.Kept) ? history.makers : history.operations).push(operation);
    history.group.add(operation);
    if (frame.is(Mode.Once)) writer.owners.roots.set(object, history);
    frame.made.push(history);
    return history;
  }
}
