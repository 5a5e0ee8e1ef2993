// Writes the `Operation` of a frame in which an opaque object or a package took part. Most frames never get one.
import { isUntracked } from "../../plan/attempt.ts";
import type { Environment } from "../environment.ts";
import type { Site } from "../module.ts";
import { isObject, isOpen } from "../objects.ts";
import type { LoaderOptions } from "../options.ts";
import type { ProjectValues } from "../project-values.ts";
import type { Reader } from "../tags.ts";
import { Digester, shorten } from "./digest.ts";
import type { Frame } from "./frame.ts";
import { InputLog } from "./inputs.ts";
import { Group, History, Mode, type Operation } from "./operation.ts";
import { Owners } from "./owners.ts";
import { PackageCalls } from "./package-calls.ts";
import { snapshot, wasLeftOut } from "./released.ts";
import { Writes } from "./writes.ts";

/** After this many operations on one object, further ones count by their values alone, which take far less room. */
const WITH_CODE = 10_001;

/** Whether an expression reads the process or something of Node's, which may differ from load to load. */
function readsProcess({ captures, module }: Site): boolean {
  const isNodes = (index: number): boolean => module.bindings?.[index].from?.external.id.startsWith("node:") === true;
  return captures.some((each) => each.labels[0] === "process" || (each.import !== undefined && isNodes(each.import)));
}

/** Whether an operation counts for the objects that it uses, and not only for what it gives. */
const changes = (frame: Frame): boolean => !isUntracked() && (!frame.isLogging || frame.is(Mode.Write));

function join(histories: readonly History[]): Group {
  for (const history of histories) Group.join(histories[0].group, history.group);
  return histories[0].group;
}

export class OperationWriter {
  readonly values: ProjectValues;
  readonly owners: Owners;
  readonly packages: PackageCalls;
  readonly digester: Digester;
  readonly writes: Writes;
  readonly inputs: InputLog;
  /** The calls that gave a class of the project, or its prototype, to other code, which may keep notes on it. */
  readonly classUses: WeakMap<object, Operation[]> = new WeakMap();
  readonly #environment: Environment;
  readonly #options: LoaderOptions;
  #unsteadyCalls = 0;

  constructor(values: ProjectValues, environment: Environment, options: LoaderOptions) {
    [this.values, this.#environment, this.#options] = [values, environment, options];
    this.owners = new Owners(values);
    this.packages = new PackageCalls(values);
    this.digester = new Digester(values, this.owners, options);
    this.writes = new Writes(this.owners, this.digester);
    this.inputs = new InputLog(environment, options);
  }

  /** Counts what may differ from load to load: any call but the project's and the language's own. */
  get unsteady(): number {
    return this.#unsteadyCalls + this.#environment.listings;
  }

  markUnsteady(): void {
    this.#unsteadyCalls++;
  }

  /** How many targets have been declared. */
  get declared(): number {
    return this.#options.hooks.mark();
  }

  /** Adds an argument. One that something unsteady went into, as in `connect(tmpName())`, counts only by its code. */
  take(frame: Frame, value: unknown): void {
    const isSteady = !frame.site || (frame.unsteady === this.unsteady && !readsProcess(frame.site));
    frame.values.push(isSteady ? value : undefined);
    frame.hasUnsteady ||= !isSteady;
    if (isObject(value)) frame.objects = [...frame.objects, value];
    // The callee may use up what it is given, so a value is summed up first wherever it is known to be needed.
    if (frame.operation) this.#sumUp(frame, frame.operation);
  }

  /** Gives the frame's operation, which it adds to the objects that it acts on. */
  open(frame: Frame): Operation {
    if (!frame.operation) {
      frame.operation = { order: this.owners.clock++, values: String(frame.label) };
      frame.values.unshift(...frame.path.slice(1));
      this.#sumUp(frame, frame.operation);
    }
    const { receivers, operation } = frame;
    if (operation.receiver || receivers.length === 0 || !changes(frame)) return operation;
    operation.receiver = receivers.at(-1);
    for (const receiver of receivers) receiver.operations.push(operation);
    join(receivers).add(operation);
    return operation;
  }

  /** Fills in what is known of an operation once it has ended. */
  complete(frame: Frame, reader: Reader | undefined): Operation {
    const operation = this.open(frame);
    if (frame.isComplete) return operation;
    frame.isComplete = true;
    this.#sumUp(frame, operation);
    operation.inputs = this.noteReads(frame).inputs;
    // An operation that declares targets builds the plan, and its callbacks are no part of any object's state.
    if (frame.declared !== this.declared && !frame.made && !frame.is(Mode.Kept | Mode.Awaited)) return operation;
    const { site, path } = frame;
    const hasAllValues = !frame.hasUnsteady && !frame.is(Mode.Partial);
    if (!site || !reader || (hasAllValues && (operation.receiver?.operations.length ?? 0) > WITH_CODE)) {
      const source = frame.is(Mode.Write) || (operation.receiver && !frame.made) ? [] : [frame.holder ?? frame.callee];
      const held = [...source.filter(isObject), ...frame.held];
      return held.length > 0 ? Object.assign(operation, { held }) : operation;
    }
    const isOwnCode = frame.receivers.length === 0 && !frame.isPackageCall;
    const isStatement = frame.is(Mode.Once) && frame.is(Mode.Discarded) && !frame.is(Mode.Computed | Mode.Partial);
    const isPlainStatement = isStatement && !isOwnCode && !wasLeftOut(path.at(-1));
    operation.code = { site, reader, isPlainStatement, snapshot: snapshot(site, reader) };
    operation.contents = frame.read!.contents;
    // Where the callee is the project's or the language's, its variables or its array went into the result too.
    if (!hasAllValues || (isOwnCode && frame.made)) operation.values += this.digester.ofVariables(site, reader);
    return operation;
  }

  /** Call it when the operation ends, if it may be completed only later. */
  noteReads(frame: Frame): NonNullable<Frame["read"]> {
    const { inputs: mark, module } = frame;
    return (frame.read ??= mark
      ? {
          inputs: this.inputs.inputsSince(mark, frame.is(Mode.Awaited) ? module : undefined),
          contents: this.inputs.contentsSince(mark, module),
        }
      : {});
  }

  /** The histories of those of `objects` that are opaque. */
  historiesOf(frame: Frame, objects: readonly object[]): History[] {
    const owners = objects.map((object) => this.owners.meet(object, frame.receivers[0] ?? frame.within));
    return owners.filter((owner): owner is History => owner instanceof History && !owner.isLogger);
  }

  /** Objects that one operation used together or gave may share state from then on, and may hold its plain data. */
  involve(frame: Frame, used: History[], result?: unknown): void {
    const others = changes(frame) ? [...frame.receivers, ...used] : [];
    // Each of many instances that a plain result holds stands alone, unless they came out of something opaque.
    const made = frame.made?.filter(({ object, isLogger }) => !isLogger && (others.length > 0 || object === result));
    const all = [...others, ...(made ?? [])];
    if (all.length === 0) return;
    frame.used = others[0];
    const group = join(all);
    group.add(frame.operation!);
    for (const data of [...frame.objects, result]) {
      if (typeof data === "object" && data !== null && isOpen(data)) group.shared.push([data, this.owners.clock]);
    }
  }

  #sumUp(frame: Frame, operation: Operation): void {
    for (const value of frame.values.splice(0)) {
      const { text, held } = this.digester.of(value);
      operation.values = shorten(`${operation.values} ${text}`);
      if (held.length > 0) frame.held = frame.held.concat(held);
    }
  }
}
