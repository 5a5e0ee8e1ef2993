// Decodes what a task reads.
import type { WorkerSession } from "../native/binding.d.ts";
import { Declaration } from "../plan/registry.ts";
import { type AnyFormat, type ByteSource, decode, decodeAs, deepFreeze } from "../values/index.ts";
import type { ClassRecorder } from "../trace/classes.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { axesOf } from "../trace/shapes.ts";
import { copyOf } from "../values/copy.ts";
import { defineLazily } from "./lazy-property.ts";
import { header, Opened, scratch, smallValue, Source } from "./scratch.ts";

/** The inputs that all attempts of a worker have in common. */
export interface PlanInputs {
  plan: LoadedPlan;
  /** The frozen values of `shared` targets, by declaration and hash, for as long as memory allows. */
  shared: Map<string, WeakRef<object>>;
  /** The plan's arrays as they were before any command could change them, by declaration and axis. */
  items: Map<number, unknown[][]>;
}

export function planInputs(plan: LoadedPlan): PlanInputs {
  const [copies, items] = [new Map<object, unknown>(), new Map<number, unknown[][]>()];
  const copy = (axis: unknown): unknown[] => (Array.isArray(axis) ? axis.map((item) => copyOf(item, copies)) : []);
  for (const declaration of plan.registry.declarations) {
    const verb = declaration.shape?.verb;
    if (verb === "map" || verb === "cross") items.set(declaration.index, axesOf(declaration).map(copy));
  }
  return { plan, shared: new Map(), items };
}

/** The inputs of one attempt. */
export class Inputs {
  readonly #session: WorkerSession;
  readonly #common: PlanInputs;
  readonly #id: number;

  constructor(session: WorkerSession, common: PlanInputs, id: number) {
    this.#session = session;
    this.#common = common;
    this.#id = id;
  }

  /** What one value is encoded or decoded with. */
  valueContext(): ClassRecorder {
    return this.#common.plan.classes.recorder(() => this.#session.storeFolders(this.#id));
  }

  /** What the input proved to be. The header says the rest. */
  open(source: Source, index: number, member: number = 0, axis: number = 0): number {
    this.#session.open(this.#id, scratch, source, index, member, axis);
    return header[0];
  }

  get(source: Source, index: number, member?: number, axis?: number): unknown {
    this.open(source, index, member, axis);
    return this.opened();
  }

  /** A new copy of the input that was just opened. */
  opened(): unknown {
    switch (header[0]) {
      case Opened.Bytes:
        return this.#decoded(this.#common.plan.registry.declarations[header[1]], header[2] + header[3] * 2 ** 32);
      case Opened.Family: {
        const family = header[1];
        return Array.from({ length: header[2] }, (_, member) => this.get(Source.Member, family, member));
      }
      case Opened.Literal:
        return this.#literal(header[1], header[2], header[3]);
      case Opened.Missing:
        return undefined;
      default:
        throw new Error("It read a value that is not built yet.");
    }
  }

  /** The items of a member of an opened family, each decoded when it is first read. */
  axesOf(family: number, member: number, names: string[]): object {
    const axes = {};
    names.forEach((name, axis) => defineLazily(axes, name, () => this.get(Source.MemberAxis, family, member, axis)));
    return axes;
  }

  #literal(declaration: number, axis: number, index: number): unknown {
    const item = this.#common.items.get(declaration)![axis][index];
    if (item instanceof Declaration) return this.get(Source.Target, item.index);
    return typeof item === "object" ? copyOf(item) : item;
  }

  #decoded(declaration: Declaration | undefined, size: number): unknown {
    const options = declaration?.options;
    if (!options?.shared) return this.#decode(size, options?.format as AnyFormat | undefined);
    const key = header.join();
    const known = this.#common.shared.get(key)?.deref();
    if (known) return known;
    const value = this.#decode(size, options.format as AnyFormat | undefined);
    deepFreeze(value);
    if (typeof value === "object" && value !== null) this.#common.shared.set(key, new WeakRef(value));
    return value;
  }

  #decode(size: number, format: AnyFormat | undefined): unknown {
    const small = smallValue(size);
    if (format === undefined) return decode(small ?? this.#stream(size), this.valueContext());
    const bytes = small ?? new Uint8Array(size);
    if (!small) this.#stream(size).read(bytes);
    return decodeAs(format, bytes, this.#common.plan.root, !small);
  }

  #stream(size: number): ByteSource {
    return { size, read: (into) => this.#session.read(this.#id, into) };
  }
}
