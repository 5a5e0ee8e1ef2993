import { Declaration, Slicing } from "../plan/registry.ts";
import { isRecord, shown } from "../plan/rules.ts";
import type { GraphWriter, Ref } from "./capture/graph.ts";
import type { PlanErrors } from "./plan-errors.ts";
import { labelOf } from "./labels.ts";

/** The axes of a `map` or `cross`, in order. */
export function axesOf({ shape }: Declaration): unknown[] {
  return Object.values(shape!.axes as object);
}

/** Checks families and reductions, and describes them as the core's `ShapeSpec` reads them. */
export class Shapes {
  readonly #graph: GraphWriter;
  readonly #trace: (value: unknown) => Ref;
  readonly #errors: PlanErrors;

  constructor(graph: GraphWriter, trace: (value: unknown) => Ref, errors: PlanErrors) {
    this.#graph = graph;
    this.#trace = trace;
    this.#errors = errors;
  }

  describe(declaration: Declaration): object {
    const { verb, by = [] } = declaration.shape!;
    if (!Array.isArray(by) || by.some((key) => typeof key !== "string") || new Set(by).size < by.length) {
      throw this.#fault(declaration, `needs an array of distinct axis names to combine by, not ${shown(by)}`);
    }
    const axes = this.#named(declaration).map(([name, axis]) => [name, this.#axis(declaration, name, axis)]);
    const { id, key, pool } = declaration.isFamily ? (declaration.options ?? {}) : {};
    const functions = [id, key, pool].filter((option) => typeof option === "function");
    return {
      declaration: declaration.index,
      verb,
      axes,
      by,
      describers: functions.length > 0 ? this.#trace(functions) : undefined,
    };
  }

  #fault(declaration: Declaration, problem: string, hint?: string): Error {
    return this.#errors.at(declaration, "axis", `"${declaration.name}" ${problem}.`, hint);
  }

  #named(declaration: Declaration): [string, unknown][] {
    const { verb, axes } = declaration.shape!;
    if (verb === "map" || verb === "cross") {
      const isOneAxis = axes instanceof Declaration || axes instanceof Slicing;
      if (isRecord(axes) && !isOneAxis && Object.keys(axes).length > 0) return Object.entries(axes);
      throw this.#fault(
        declaration,
        "needs an object with at least one axis",
        `Write ${verb}({ n: [1, 2] }, ({ n }) => …).`,
      );
    }
    if (axes instanceof Declaration && axes.isFamily) return [[axes.name, axes]];
    if (verb === "combine")
      throw this.#fault(declaration, "can combine only a family", "Make one with map() or cross().");
    if (Array.isArray(axes) && axes.every((part) => part instanceof Declaration)) return [["parts", axes]];
    throw this.#fault(declaration, "can reduce only a family or an array of targets");
  }

  #axis(declaration: Declaration, name: string, axis: unknown): object {
    if (Array.isArray(axis)) return { array: axis.map((item) => [this.#trace(item), labelOf(item)]) };
    if (axis instanceof Declaration) {
      return axis.isFamily ? { family: axis.index } : { sliced: [axis.index, this.#graph.string("items")] };
    }
    const fault = (problem: string, hint?: string): Error =>
      this.#fault(declaration, `has the axis "${name}", ${problem}`, hint);
    if (!(axis instanceof Slicing)) {
      throw fault(`which is ${shown(axis)}`, "An axis is an array, a family, or a target whose value is an array.");
    }
    const { verb, source, how } = axis;
    if (!(source instanceof Declaration)) throw fault(`whose ${verb}() needs a target, not ${shown(source)}`);
    if (verb === "group") {
      if (typeof how === "string") return { sliced: [source.index, this.#graph.string(`group ${how}`)] };
      if (typeof how !== "function")
        throw fault(`whose group() needs a key function or a column's name, not ${shown(how)}`);
      return { sliced: [source.index, this.#trace(how)] };
    }
    if (typeof how !== "number" || !Number.isInteger(how) || how < 1 || how > 1e7) {
      throw fault(`whose split() needs a whole count from 1 to 10,000,000, not ${shown(how)}`);
    }
    return { sliced: [source.index, this.#graph.string(`split ${how}`)] };
  }
}
