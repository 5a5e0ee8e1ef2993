import { constructorOf, isNative } from "../kinds.ts";
import type { ClassTable } from "../types.ts";

const PRIVATE_ACCESS = /[\w$)\]?]\.#[\p{ID_Start}$_]/u;

/** Knows any class written in JavaScript, by its name alone: a digest is the same inside and outside a plan. */
export const namedClasses: ClassTable = {
  identify(prototype) {
    const constructor = constructorOf(prototype);
    if (!constructor || isNative(constructor)) return undefined;
    const hidden = PRIVATE_ACCESS.test(Function.prototype.toString.call(constructor));
    return { name: String(constructor.name), hash: "", hidden };
  },
  resolve(name) {
    throw new Error(`A digest cannot be turned back into an instance of ${name}.`);
  },
};
