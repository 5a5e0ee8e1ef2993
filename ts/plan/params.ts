// Parameters: values of the top level that a call can override.
import type { Param, ParamValues } from "../protocol/experiments.ts";
import { RmakeError } from "../protocol/errors.ts";
import { nearest } from "../protocol/nearest.ts";
import { Mismatch, paramJson, readAs } from "./param-values.ts";
import { faultIn, isPlainData, rule, type Rules, shown, text } from "./rules.ts";

/** Options of `param`. */
export interface ParamOptions<T> {
  /** The only values that it may have. */
  choices?: readonly T[];
  /** What `rmake params` says about it. */
  about?: string;
}

const OPTIONS: Rules = {
  choices: rule("an array that is not empty", (value: unknown) => Array.isArray(value) && value.length > 0),
  about: text,
};

/** The parameters of one load of a plan. */
export class Params {
  /** As JSON has them, in the order of their first calls. */
  readonly declared: Map<string, Param> = new Map();
  readonly #given: ParamValues;
  #fault?: RmakeError;

  constructor(given: ParamValues = {}) {
    this.#given = given;
  }

  declare<T>(name: string, fallback: T, options: ParamOptions<T> = {}): T {
    checkCall(name, fallback, options);
    const isSet = Object.hasOwn(this.#given, name);
    const value = isSet ? this.#read(name, fallback, options.choices) : fallback;
    const earlier = this.declared.get(name);
    if (earlier && paramJson(earlier.fallback) !== paramJson(fallback)) {
      const both = `${paramJson(earlier.fallback)} and ${paramJson(fallback)}`;
      throw new TypeError(`The parameter ${name} has two fallbacks, ${both}. Declare it once, and import it.`);
    }
    const { choices, about } = options;
    const described = { name, value: value ?? null, fallback: fallback ?? null, isSet, choices, about };
    if (!earlier) this.declared.set(name, JSON.parse(paramJson(described)) as Param);
    return value;
  }

  #read<T>(name: string, fallback: T, choices?: readonly T[]): T {
    const given = this.#given[name];
    try {
      return (choices ? readChoice(given, choices) : readAs(fallback, given)) as T;
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      const message = `The parameter ${name}${error.path} must be ${error.expected}, not ${shown(error.found)}.`;
      const hint = error.hint ?? `Without --set it is ${paramJson(fallback)}.`;
      throw (this.#fault ??= new RmakeError({ code: "USAGE", message, hint }));
    }
  }

  /** Throws if a given value was wrong, even if the plan caught that, or if its name was never declared. */
  check(): void {
    if (this.#fault) throw this.#fault;
    const unknown = Object.keys(this.#given).find((name) => !this.declared.has(name));
    if (unknown === undefined) return;
    const names = [...this.declared.keys()];
    const near = nearest(unknown, names);
    const others = names.length > 0 ? "`rmake params` lists them." : "It has none; declare one with param().";
    const hint = near === undefined ? others : `Did you mean ${near}?`;
    throw new RmakeError({ code: "USAGE", message: `The plan has no parameter named ${shown(unknown)}.`, hint });
  }
}

/** Choices may differ in type, as in `[10, "all"]`, so the value is read as each in turn. */
function readChoice(given: unknown, choices: readonly unknown[]): unknown {
  const fits = (choice: unknown): boolean => {
    try {
      return paramJson(readAs(choice, given)) === paramJson(choice);
    } catch {
      return false;
    }
  };
  const at = choices.includes(given) ? choices.indexOf(given) : choices.findIndex(fits);
  if (at >= 0) return choices[at];
  const words = choices.filter((choice) => typeof choice === "string");
  const near = typeof given === "string" ? nearest(given, words) : undefined;
  throw new Mismatch(`one of ${choices.map(paramJson).join(", ")}`, given, "", near && `Did you mean ${near}?`);
}

function checkCall(name: string, fallback: unknown, options: ParamOptions<unknown>): void {
  if (typeof name !== "string" || !/^[^\s=\p{C}]+$/u.test(name)) {
    throw new TypeError(`param() takes a name without spaces or "=", not ${shown(name)}.`);
  }
  const found = faultIn(options, OPTIONS);
  if (found) throw new TypeError(`In the options of the parameter ${name}, ${found.fault}. ${found.hint ?? ""}`.trim());
  if (!isPlainData([fallback, options.choices])) {
    throw new TypeError(
      `The parameter ${name} must be plain data: text, a number, a boolean, a Date, or arrays and objects of those. ` +
        "To choose among functions, make their names the choices.",
    );
  }
  if (options.choices && !options.choices.some((choice) => paramJson(choice) === paramJson(fallback))) {
    throw new TypeError(`The fallback of the parameter ${name}, ${paramJson(fallback)}, is not among its choices.`);
  }
}
