import type { PoolSpec, PoolTable } from "../plan/pool-table.ts";
import type { AnyOptions, Declaration } from "../plan/registry.ts";
import { FAMILY_OPTIONS, faultIn, OPTIONS, TRIGGER } from "../plan/rules.ts";
import type { Config, Trigger } from "../plan/types.ts";
import type { TargetOptions } from "../protocol/generated.ts";
import type { Ref } from "./capture/graph.ts";
import type { PlanErrors } from "./plan-errors.ts";

/** The options that shape a result, and so count as part of its command. */
const SHAPING = ["format", "digits", "zapsmall", "hash"] as const;

/** A target's trigger over the plan's, key by key. */
export function triggerOf(options: AnyOptions | undefined, config: Config): Trigger {
  const given = Object.entries(options?.trigger ?? {}).filter(([, value]) => value !== undefined);
  return { ...config.trigger, ...Object.fromEntries(given) };
}

/** The pool that a family's `concurrency` stands for, if it has one. */
export function ownPool({ name, options }: Declaration): PoolSpec[] {
  return options?.concurrency === undefined ? [] : [{ id: `family ${name}`, name, concurrency: options.concurrency }];
}

/** The distinct settings of a plan's declarations, as the core's `Settings` reads them. */
export class SettingsTable {
  readonly all: object[] = [];
  readonly #indices: Map<string, number> = new Map();
  readonly #config: Config;
  readonly #pools: PoolTable;
  readonly #trace: (value: unknown) => Ref;
  readonly #errors: PlanErrors;
  #plain?: number;

  constructor(config: Config, pools: PoolTable, trace: (value: unknown) => Ref, errors: PlanErrors) {
    this.#config = config;
    this.#pools = pools;
    this.#trace = trace;
    this.#errors = errors;
  }

  indexOf(declaration: Declaration): number {
    if (declaration.options === undefined && this.#plain !== undefined) return this.#plain;
    this.#check(declaration);
    const settings = this.#describe(declaration);
    const key = JSON.stringify(settings);
    let index = this.#indices.get(key);
    if (index === undefined) this.#indices.set(key, (index = this.all.push(settings) - 1));
    if (declaration.options === undefined) this.#plain = index;
    return index;
  }

  #check(declaration: Declaration): void {
    const { name, options = {}, isFamily } = declaration;
    const found = faultIn(options, isFamily ? FAMILY_OPTIONS : OPTIONS) ?? faultIn(options.trigger ?? {}, TRIGGER);
    if (found) throw this.#errors.at(declaration, "option", `In the options of "${name}", ${found.fault}.`, found.hint);
    const { mode, condition } = triggerOf(options, this.#config);
    if (mode === "only" && condition === undefined) {
      const message = `The trigger of "${name}" has the mode "only", but no condition.`;
      throw this.#errors.at(declaration, "option", message, "Give it a condition, or remove the mode.");
    }
  }

  #describe(declaration: Declaration): object {
    const { name, options = {}, isFamily } = declaration;
    const pools = this.#pools.specs(typeof options.pool === "function" ? [] : (options.pool ?? []), name);
    if (!pools) {
      const message = `In the options of "${name}", pool must be what pool() gives, or an array of those.`;
      throw this.#errors.at(declaration, "option", message, "Write pool: pool({ concurrency: 10 }).");
    }
    const { condition, change, ...rules } = triggerOf(options, this.#config);
    const functions = [condition, change, !isFamily && options.key]
      .filter((part) => typeof part === "function")
      .map(this.#trace);
    return {
      options: plainOptions(options),
      trigger: {
        ...rules,
        condition: typeof condition === "boolean" ? condition : undefined,
        asks: typeof condition === "function",
        functions,
      },
      encoding: typeof options.format === "object" ? "custom" : options.format,
      extras: SHAPING.filter((key) => options[key] !== undefined).map((key) => [key, this.#trace(options[key])]),
      pools: [...pools, ...ownPool(declaration)],
      has_key: options.key !== undefined,
      meta: options.meta && this.#trace(options.meta),
    };
  }
}

/** Options that the core has no use for as data, and that would keep declarations from sharing their settings. */
const NOT_PLAIN: Set<string> = new Set(["name", "trigger", "meta", "pool", ...SHAPING]);

/** The options as the core reads them. It ignores those that it does not know, and JSON drops functions. */
export function plainOptions(options: object): TargetOptions {
  const plain: Record<string, unknown> = {};
  for (const key in options) {
    const value = (options as Record<string, unknown>)[key];
    // JSON has no infinity.
    if (!NOT_PLAIN.has(key)) plain[key] = typeof value === "number" ? Math.max(-1e300, Math.min(value, 1e300)) : value;
  }
  return plain;
}
