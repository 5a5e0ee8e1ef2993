// Tells whether a call changed a package's own variables.
import { Module } from "node:module";
import { types } from "node:util";
import { rawText } from "../function-text.ts";
import { eachShown, isObject, ownValue } from "../objects.ts";
import { Inspector } from "./inspector.ts";

/** How many properties below a variable are compared. */
const DEPTH = 3;
/** A larger array, Map or Set is compared by its size. */
const LARGE = 1000;

/** How many of the functions that a callee names are looked at for further modules. */
const MAX_NAMED = 24;

/** Every value near a function's variables, in a fixed order. */
export type State = unknown[];

export function isSameState(before: State, after: State): boolean {
  return before.length === after.length && before.every((value, at) => Object.is(value, after[at]));
}

/** Whether an object's classes may have `#private` fields, which a state leaves out. */
export function hasPrivateFields(object: object): boolean {
  for (let link: object | null = object; link; link = Object.getPrototypeOf(link) as object | null) {
    const type = types.isProxy(link) ? undefined : ownValue(link, "constructor");
    if (types.isProxy(link) || (typeof type === "function" && /\.#\w|__?(class)?[pP]rivate/.test(rawText(type))))
      return true;
  }
  return false;
}

function exportOf(holder: object, key: string): unknown {
  return types.isModuleNamespaceObject(holder) ? Reflect.get(holder, key) : ownValue(holder, key);
}

function sizeOf(object: object): number {
  if (Array.isArray(object)) return object.length;
  if (types.isMap(object)) return Reflect.get(Map.prototype, "size", object);
  return types.isSet(object) ? Reflect.get(Set.prototype, "size", object) : 0;
}

function flatten(roots: object[]): State {
  const state: State = [];
  const seen = new Set<unknown>([globalThis, process, ...roots]);
  let level = roots;
  for (let depth = 0; depth <= DEPTH; depth++) {
    const next: object[] = [];
    const add = (value: unknown): void => {
      state.push(value);
      if (typeof value !== "object" || value === null || seen.has(value) || value instanceof Module) return;
      seen.add(value);
      next.push(value);
    };
    for (const object of level) {
      if (types.isProxy(object)) continue;
      if (sizeOf(object) > LARGE) state.push(sizeOf(object));
      else if (types.isModuleNamespaceObject(object)) Object.values(object).forEach(add);
      else if (types.isTypedArray(object)) state.push(...object.subarray(0, LARGE));
      else eachShown(object, add);
    }
    level = next;
  }
  return state;
}

export class PackageState {
  readonly #inspector = new Inspector();
  /** For each callee: itself, and one function of each other module that its code leads to. */
  readonly #witnesses = new WeakMap<object, object[]>();

  /** The state that `callee` has in its variables and in `holder`. Absent if it is native, or there is no inspector. */
  read(callee: object, holder: unknown): State | undefined {
    try {
      if (!this.#witnesses.has(callee)) this.#witnesses.set(callee, this.#findWitnesses(callee));
      const scopes = this.#witnesses.get(callee)!.map((each) => this.#inspector.scopesOf(each));
      return scopes[0] && flatten([...scopes.flatMap((each) => each ?? []), ...[callee, holder].filter(isObject)]);
    } catch {
      return undefined;
    }
  }

  /** What an opaque object holds out of sight: the objects in its `#private` fields, or a closure's own variables. */
  hiddenIn(object: object): unknown[] {
    try {
      if (types.isProxy(object)) return [];
      if (typeof object !== "function") return hasPrivateFields(object) ? this.#inspector.privateObjectsOf(object) : [];
      // The outermost scope is its module's.
      return (
        this.#inspector
          .scopesOf(object)
          ?.slice(0, -1)
          .flatMap((scope) => Object.values(scope)) ?? []
      );
    } catch {
      return [];
    }
  }

  close(): void {
    this.#inspector.close();
  }

  #findWitnesses(callee: object): object[] {
    const [named, witnesses, modules] = [new Set([callee]), [] as object[], new Set<string>()];
    for (const each of named) {
      const scopes = this.#inspector.scopesOf(each) ?? [];
      const variables = scopes.map((scope) => Object.keys(scope).join()).join(" ");
      if (!modules.has(variables)) witnesses.push(each);
      modules.add(variables);
      for (const [, name, key] of rawText(each).matchAll(/(?<![.\w$])([a-z_$][\w$]*)(?:\.([\w$]+))?\)?\(/gi)) {
        const variable = scopes.find((scope) => Object.hasOwn(scope, name))?.[name];
        const next = key && isObject(variable) ? exportOf(variable, key) : variable;
        if (typeof next === "function" && named.size < MAX_NAMED) named.add(next);
      }
    }
    return witnesses;
  }
}
