import { currentAttempt, openAttempts, type RunningAttempt } from "./attempt.ts";
import { Params } from "./params.ts";
import { PoolTable } from "./pool-table.ts";
import { SecretTable } from "./secret-table.ts";
import type { Family, FamilyOptions, Target } from "./types.ts";

export type AnyFunction = (...args: never[]) => unknown;
export type AnyOptions = FamilyOptions<unknown, unknown>;

/** How a family or a `reduce` is made. The user's arguments are checked only once the plan has loaded. */
export interface Shape {
  verb: "map" | "cross" | "combine" | "reduce";
  axes: unknown;
  by?: unknown;
}

/** Only this many declarations remember their call, since capturing a stack costs more than all else. */
const PLACED = 200;

/** A target or a family. Users see it as `Target` or `Family`. */
export class Declaration implements Target<unknown> {
  name: string;
  readonly isNamed: boolean;
  readonly index: number;
  readonly command: AnyFunction;
  /** Absent if a name is all they gave. */
  readonly options: AnyOptions | undefined;
  readonly shape: Shape | undefined;

  constructor(index: number, command: AnyFunction, options: AnyOptions | undefined, shape: Shape | undefined) {
    this.name = options?.name ?? "";
    this.isNamed = options?.name !== undefined;
    this.index = index;
    this.command = command;
    this.options = beyondName(options);
    this.shape = shape;
  }

  get value(): never {
    return this.#reader("value").value(this) as never;
  }

  get path(): string {
    if (this.isFamily) throw new TypeError(`${this.name} is a family, which has paths.`);
    return this.#paths("path")[0];
  }

  get paths(): string[] {
    if (!this.isFamily) throw new TypeError(`${this.name} is a target, which has a path.`);
    return this.#paths("paths");
  }

  #paths(member: string): string[] {
    const reader = this.#reader(member);
    if (this.options?.format !== undefined) return reader.paths(this);
    throw new TypeError(`${this.name} has no file of its own. Give it a format, as in { format: "parquet" }.`);
  }

  entries(): ReturnType<Family<never, never>["entries"]> {
    if (!this.isFamily) throw new TypeError(`${this.name} is a target, and only a family has entries().`);
    return this.#reader("entries()").entries(this) as never;
  }

  get failures(): never[] {
    if (!this.isFamily) throw new TypeError(`${this.name} is a target, and only a family has failures.`);
    return this.#reader("failures").failures(this) as never[];
  }

  get isFamily(): boolean {
    return this.shape !== undefined && this.shape.verb !== "reduce";
  }

  /** A callback may run under another attempt than the one it serves. Any that has this input gives the same value. */
  #reader(member: string): RunningAttempt {
    const current = currentAttempt();
    if (current && !current.isOver) return current;
    const open = [...openAttempts()];
    const reader = open.find((attempt) => attempt.canRead(this)) ?? current ?? open[0];
    if (reader) return reader;
    throw new Error(
      `${this.name || "A target"}.${member} can be read only inside a command, a trigger or a report.\n` +
        "Move this code into a target; to make targets from a value, give the target to map() as an axis.",
    );
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `[${this.isFamily ? "Family" : "Target"} ${this.name}]`;
  }
}

function beyondName(options: AnyOptions | undefined): AnyOptions | undefined {
  if (typeof options !== "object") return options;
  for (const key in options) if (key !== "name") return { ...options };
  return undefined;
}

/** What `split` and `group` return. */
export class Slicing {
  readonly source: unknown;
  readonly verb: "split" | "group";
  /** The count, or a column's name or the key function. */
  readonly how: unknown;

  constructor(verb: "split" | "group", source: unknown, how: unknown) {
    this.verb = verb;
    this.source = source;
    this.how = how;
  }

  get name(): string {
    return `${this.verb}()`;
  }

  get value(): never {
    throw new Error(`${this.name} is only an axis, and has no value. Give it to map() or cross().`);
  }
}

/** A call of `report`, whose code is loaded after the plan's. */
export interface ReportCall {
  source: string;
  output: string | ((params: never) => string);
  run?: (params?: object) => unknown;
}

/** All that one load of a plan declares. */
export class Registry {
  readonly declarations: Declaration[] = [];
  /** The stacks of the first declarations, by index. */
  readonly calls: { stack?: string }[] = [];
  readonly reports: Map<Declaration, ReportCall> = new Map();
  /** The paths that were given to `fileIn` and `fileOut` outside any command. */
  readonly files: Map<string, "input" | "output"> = new Map();
  readonly pools: PoolTable = new PoolTable();
  readonly secrets: SecretTable = new SecretTable();
  params: Params = new Params();
  isSealed: boolean = false;

  declare(command: AnyFunction, options?: AnyOptions, shape?: Shape): Declaration {
    if (this.isSealed) {
      throw new Error(
        "Targets can be declared only while the plan loads. For those that follow from a value, use map().",
      );
    }
    const declaration = new Declaration(this.declarations.length, command, options, shape);
    if (this.declarations.push(declaration) <= PLACED) Error.captureStackTrace((this.calls[declaration.index] = {}));
    return declaration;
  }

  slice(verb: "split" | "group", source: unknown, how: unknown): Slicing {
    return new Slicing(verb, source, how);
  }

  /** Of the constants that a new target is assigned to, the outermost names it. */
  nameIfNew(value: object, name: string, mark: number): void {
    if (value instanceof Declaration && value.index >= mark && !value.isNamed) value.name = name;
    else this.pools.nameIfNew(value, name);
  }
}

// A package that calls the plan API has another copy of it, so the registry is found through a global.
const CURRENT = Symbol.for("rmake.registry");
const globals = globalThis as { [CURRENT]?: Registry };

/** The registry of the plan that this thread has loaded. Outside rmake, declarations go into one that nothing runs. */
export function registry(): Registry {
  return globals[CURRENT] ?? new Registry();
}

/** Makes a registry the current one, and returns the one that was. */
export function useRegistry(next: Registry | undefined): Registry | undefined {
  const previous = globals[CURRENT];
  globals[CURRENT] = next;
  return previous;
}
