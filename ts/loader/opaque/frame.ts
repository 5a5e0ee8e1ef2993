// An operation while it is being evaluated: what it acts on, and what it has been given so far.
import { types } from "node:util";
import type { Site } from "../module.ts";
import { dataValue, isObject, isOpen, keyLabel, OPEN_PROTOTYPES, ownValue } from "../objects.ts";
import type { ProjectValues } from "../project-values.ts";
import { type InputMark, runningModule } from "./inputs.ts";
import { History, Mode, type Operation } from "./operation.ts";
import { BUILT_IN, type Exporters, type Owners } from "./owners.ts";
import { isLogging, type Probe } from "./package-calls.ts";

const METHODS = new Map<unknown, Map<unknown, unknown>>(
  [Array, Map, Set].map(({ prototype }) => [
    prototype,
    new Map(Object.getOwnPropertyNames(prototype).map((key) => [key, ownValue(prototype, key)])),
  ]),
);

/** Most frames keep most of their lists empty, and a load may make millions. */
const NONE: readonly never[] = [];

export class Frame {
  parent?: Frame;
  readonly module: object | undefined = runningModule.getStore();
  readonly mode: number;
  readonly label: number;
  readonly site: Site | undefined;
  /** The variable and the keys that lead to what is called or written. */
  readonly path: unknown[];
  /** Where the logs of inputs stood before its arguments. It is taken only where it may be needed. */
  inputs?: InputMark;
  /** How many targets there were when it began. */
  declared = 0;
  /** The count of unsteady calls when the last argument was complete. */
  unsteady = 0;
  /** Whether some argument counts only by its text and variables. */
  hasUnsteady = false;
  awaitsPath: boolean;
  /** Values that have not been summed up yet. */
  readonly values: unknown[] = [];
  /** The arguments that are objects. */
  objects: readonly object[] = NONE;
  held: readonly object[] = NONE;
  /** The last object before the path's end, and the function at the end. */
  holder?: object;
  callee?: unknown;
  /** The opaque objects on the path. */
  receivers: readonly History[] = NONE;
  /** Set if the path leads into a package, or into Node. */
  exporters?: Exporters;
  /** Whether it leads through an instance that a package exports, and so to state that cannot be compared. */
  isOnInstance = false;
  /** What was read between then and its end. */
  read?: Pick<Operation, "inputs" | "contents">;
  probe?: Probe;
  operation?: Operation;
  isComplete = false;
  /** The opaque objects that it gave, and one of those that it used, which have become a group. */
  made?: History[];
  used?: History;

  constructor(mode: number, label: number, site: Site | undefined, path: unknown[]) {
    this.mode = mode;
    this.label = label;
    this.site = site;
    this.path = path;
    this.awaitsPath = (mode & Mode.Computed) !== 0;
  }

  is(mode: number): boolean {
    return (this.mode & mode) !== 0;
  }

  get isPackageCall(): boolean {
    return this.exporters !== undefined && this.exporters.length > 0;
  }

  /** Whether it acts on a logger or on a logging package. */
  get isLogging(): boolean {
    return this.receivers.at(-1)?.isLogger ?? isLogging(this.exporters);
  }

  /** The opaque object in whose call this operation runs, as a callback does. */
  get within(): History | undefined {
    for (let frame = this.parent; frame && frame.module === this.module; frame = frame.parent) {
      if (!frame.awaitsPath && frame.receivers.length > 0) return frame.receivers[0];
    }
    return undefined;
  }

  /** Follows the path, and notes whose each object on it is. */
  aim(values: ProjectValues, owners: Owners): void {
    const { path } = this;
    const last = path.length - 1;
    let value = path[0];
    if (last === 1 && !this.is(Mode.Write) && this.#aimAtCollection(owners)) return;
    for (let at = 0; at <= last && isObject(value); at++) {
      const isCallee = at === last && !this.is(Mode.Write);
      if (isCallee) this.callee = value;
      else this.holder = value;
      if (!isCallee || !this.#isLanguageMethod(value)) this.#meet(value, at, isCallee, values, owners);
      if (at + 1 > last || (at + 1 === last && this.is(Mode.Write))) break;
      value = this.#next(value, path[at + 1], values);
    }
  }

  /** A short cut for the commonest calls: the language's methods of the project's own arrays, Maps and Sets. */
  #aimAtCollection(owners: Owners): boolean {
    const [holder, key] = this.path;
    if (typeof holder !== "object" || holder === null || types.isProxy(holder)) return false;
    const method = METHODS.get(Object.getPrototypeOf(holder))?.get(key);
    if (!method || Object.hasOwn(holder, key as string) || Reflect.get(holder, key as string) !== method) return false;
    if (owners.known(holder)) return false;
    this.holder = holder;
    this.callee = method;
    return true;
  }

  #isLanguageMethod(callee: object): boolean {
    const { holder, path } = this;
    if (!holder || isObject(path.at(-1)) || this.receivers.length > 0) return false;
    if (types.isProxy(holder)) return false;
    const prototype = Object.getPrototypeOf(holder) as object | null;
    return (
      prototype !== null && OPEN_PROTOTYPES.has(prototype) && dataValue(prototype, path.at(-1) as string) === callee
    );
  }

  #meet(object: object, at: number, isCallee: boolean, values: ProjectValues, owners: Owners): void {
    if (isCallee && values.isProjectFunction(object)) return;
    const whole = this.receivers.at(-1);
    const isInside = whole !== undefined || (this.exporters !== undefined && this.path[0] !== globalThis);
    let owner = isInside ? owners.known(object) : owners.meet(object, this.within);
    if (whole && !owner && !isCallee && owners.isOpaque(object)) {
      owner = owners.partOf(whole, object, keyLabel(String(this.path[at])));
    }
    if (owner instanceof History) this.receivers = [...this.receivers, owner];
    else if (owner && !whole && (owner !== BUILT_IN || !this.exporters)) this.exporters = owner;
    if (!(owner instanceof History) && this.isPackageCall && typeof object === "object" && !isOpen(object)) {
      this.isOnInstance = true;
    }
  }

  /** Modules give their exports through getters. No other getter is run. */
  #next(holder: object, key: unknown, values: ProjectValues): unknown {
    if (isObject(key) || key === null) return undefined;
    const module = values.exported.get(holder);
    const isModule = values.namespaces.has(holder) || (module && (module.package || module.namespace === holder));
    try {
      return isModule ? Reflect.get(holder, key as PropertyKey) : dataValue(holder, key as PropertyKey);
    } catch {
      return undefined;
    }
  }
}
