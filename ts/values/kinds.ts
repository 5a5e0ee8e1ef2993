import { types } from "node:util";
import { Refusal } from "./refusal.ts";
import { BINARY_TYPES, ERROR_TYPES, Tag } from "./tags.ts";
import type { ClassTable, KnownCodec } from "./types.ts";

/** How the objects of one prototype are encoded. */
export interface Kind {
  tag: number;
  /** The place in `BINARY_TYPES` or `ERROR_TYPES`. */
  type: number;
  /** Whether an object has the built-in's inner state, and not just its prototype. */
  genuine(object: object): boolean;
  /** The project's class, when the prototype is not the built-in's own. */
  class?: { name: string; hash: string };
  /** The built-in codec, for `Tag.Coded`. */
  codec?: KnownCodec;
}

const isOrdinary = (object: object): boolean => !Array.isArray(object);
const isBinary = (object: object): boolean =>
  ArrayBuffer.isView(object) || (types.isArrayBuffer(object) && !(object as { resizable?: boolean }).resizable);

/** The kind of `{}`. */
export const PLAIN: Kind = { tag: Tag.Object, type: 0, genuine: isOrdinary };

const BY_NAME = new Map<string, Kind>([
  ["Object", PLAIN],
  ["Array", { tag: Tag.Array, type: 0, genuine: Array.isArray }],
  ["Map", { tag: Tag.Map, type: 0, genuine: types.isMap }],
  ["Set", { tag: Tag.Set, type: 0, genuine: types.isSet }],
  ["Date", { tag: Tag.Date, type: 0, genuine: types.isDate }],
  ["RegExp", { tag: Tag.RegExp, type: 0, genuine: types.isRegExp }],
  ["URL", { tag: Tag.Url, type: 0, genuine: isUrl }],
  ...ERROR_TYPES.map((name, type): [string, Kind] => [name, { tag: Tag.Error, type, genuine: isOrdinary }]),
  ...BINARY_TYPES.map((name, type): [string, Kind] => [name, { tag: Tag.Binary, type, genuine: isBinary }]),
]);

const BY_PROTOTYPE = new Map<object | null, Kind>([[null, { tag: Tag.Bare, type: 0, genuine: isOrdinary }]]);
for (const [name, kind] of BY_NAME) {
  const builtIn = (globalThis as unknown as Record<string, { prototype: object } | undefined>)[name];
  if (builtIn) BY_PROTOTYPE.set(builtIn.prototype, kind);
}

/** The kind for the prototype of a supported built-in. */
export function builtInKind(prototype: object | null): Kind | undefined {
  return BY_PROTOTYPE.get(prototype);
}

/** The kind of an object with any other prototype. Each class down to the built-in must be the project's. */
export function instanceKind(object: object, classes: ClassTable): Kind {
  let own: Kind["class"];
  for (let link = Object.getPrototypeOf(object); ; link = Object.getPrototypeOf(link)) {
    const base = BY_PROTOTYPE.get(link) ?? foreignKind(link);
    if (base) return own ? { ...base, class: own } : base;
    const found = classes.identify(link);
    if (!found && !own && types.isNativeError(object) && posesAsItsBase(link)) continue;
    if (!found) throw new Refusal(object, describeStranger(link, own?.name));
    if (found.hidden) throw new Refusal(object, `an instance of ${(own ?? found).name}, which has #private state`);
    // Only the instance's own class is stored, so its bases may have twins.
    if (!own && found.hasTwin) throw new Refusal(object, describeTwin(found.name));
    own ??= found;
  }
}

function describeTwin(name: string): string {
  return `an instance of ${name}, one of several classes with that name and code (give each its own name, as in \`class Other extends ${name} {}\`)`;
}

/** The class whose `prototype` this is. */
export function constructorOf(prototype: object): Function | undefined {
  const constructor: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof constructor === "function" && constructor.prototype === prototype ? constructor : undefined;
}

/** Whether a function is the engine's own. */
export function isNative(constructor: Function): boolean {
  return Function.prototype.toString.call(constructor).endsWith("{ [native code] }");
}

/** Node's coded errors (`ERR_…`) have a class of their own that poses as the built-in error that it extends. */
function posesAsItsBase(prototype: object): boolean {
  const posed: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.get?.call(prototype);
  return typeof posed === "function" && BY_PROTOTYPE.has(posed.prototype) && prototype instanceof posed;
}

/** A `vm` context has built-ins of its own. */
function foreignKind(prototype: object): Kind | undefined {
  const constructor = constructorOf(prototype);
  return constructor && isNative(constructor) ? BY_NAME.get(constructor.name) : undefined;
}

function describeStranger(prototype: object, subclass: string | undefined): string {
  const constructor = constructorOf(prototype);
  const name = constructor?.name || (prototype as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (!constructor && !name) return "an object that inherits from another object";
  if (name === "Promise") return "a Promise (is an await missing?)";
  if (name === "Declaration" && "value" in prototype) return "a target (is `.value` missing?)";
  const which = constructor && !isNative(constructor) ? " (declared with `class`, outside any command)" : "";
  const stranger = `${name || "an unnamed class"}, which is not one of the project's classes${which}`;
  return subclass ? `an instance of ${subclass}, which extends ${stranger}` : `an instance of ${stranger}`;
}

function isUrl(object: object): boolean {
  try {
    return typeof Reflect.get(URL.prototype, "href", object) === "string";
  } catch {
    return false;
  }
}
