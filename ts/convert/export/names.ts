import { outlineScript } from "../../outline/outline.ts";
import type { Binding, Scope } from "./bindings.ts";
import type { Module } from "./modules.ts";

/** Hands out the script's top-level names, so that none clashes and no inner variable hides one. */
export class Names {
  readonly #taken: Set<string>;
  /** Every name that the user's modules declare, in any scope. */
  readonly #declared: Set<string>;
  readonly #declaredByStandIns: Set<string>;
  readonly #lastNumbers = new Map<string, number>();

  constructor(scope: Scope, modules: Module[]) {
    const namesOf = (standIn: boolean): Set<string> =>
      new Set(modules.flatMap((module) => (module.standIn === standIn ? [...module.script.names] : [])));
    this.#taken = new Set(scope.globals);
    this.#declared = namesOf(false);
    this.#declaredByStandIns = namesOf(true);
  }

  /** Settles a binding's name. One that is `inserted` may be written where the user did not write it. */
  settle(binding: Binding, inserted: boolean): void {
    const name = identifier(binding.name);
    const hidden =
      (inserted && this.#declared.has(name)) ||
      binding.uses.some((use) => use.name !== name && use.module.script.names.has(name));
    binding.name = hidden || this.#taken.has(name) ? this.#numbered(name) : name;
    this.#taken.add(binding.name);
  }

  /** A variable for the value of a target whose own variable, if it has one, holds the target. */
  forValue(target: string): string {
    const name = [identifier(target), `${identifier(target)}Value`].find((it) => !this.#taken.has(it));
    const chosen = name ?? this.#numbered(`${identifier(target)}Value`);
    this.#taken.add(chosen);
    return chosen;
  }

  #numbered(name: string): string {
    const isFree = (it: string): boolean =>
      !this.#taken.has(it) && !this.#declared.has(it) && !this.#declaredByStandIns.has(it);
    let count = this.#lastNumbers.get(name) ?? 2;
    while (!isFree(`${name}${count}`)) count++;
    this.#lastNumbers.set(name, count);
    return `${name}${count}`;
  }
}

// Reserved words, and the few that only a module forbids.
const RESERVED = /^(arguments|eval|await|yield|let|static|implements|interface|package|private|protected|public)$/;

function identifier(text: string): string {
  const name = text.replace(/[^\p{ID_Continue}$]+/gu, "_");
  return RESERVED.test(name) || outlineScript(`const ${name} = 0`).error ? `_${name}` : name;
}
