// Describes objects whose state can be read.
import { inspect, types } from "node:util";
import type { Site } from "../../loader/module.ts";
import { isObject, isOpen, keyLabel, OPEN_PROTOTYPES, ownValue, projectConstructor } from "../../loader/objects.ts";
import { hashBuffer } from "../../loader/portable.ts";
import type { PrivateReader } from "../../loader/project-values.ts";
import { Tag } from "../../loader/tags.ts";
import { hashRows } from "./rows.ts";
import type { Traversal } from "./traversal.ts";

type Key = string | symbol;

/** Later items share one label: their order still counts. */
const LABELLED_ITEMS = 64;
const KEYS_ONLY = { maxArrayLength: 0, depth: 0, customInspect: false };
const FUNCTION_KEYS: Key[] = ["length", "name", "prototype", "arguments", "caller"];

const FUNCTION_PROTOTYPES: unknown[] = [() => {}, async () => {}, function* () {}, async function* () {}].map(
  Object.getPrototypeOf,
);

const isAdded = (key: Key): boolean => !FUNCTION_KEYS.includes(key);
const itemLabel = (index: number): string => (index < LABELLED_ITEMS ? `[${index}]` : "[…]");

function linkProperties(walk: Traversal, object: object, keys: Key[], prefix = "", owner?: object): void {
  const isWrittenInClass = (member: unknown): boolean =>
    owner !== undefined &&
    isObject(member) &&
    (member === owner || walk.recording.members.get(member)?.owner === owner);
  const isInstance = typeof object === "function" || !OPEN_PROTOTYPES.has(Object.getPrototypeOf(object));
  for (const key of keys) {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(object, key)!;
    if (!enumerable && isWrittenInClass(value ?? get ?? set)) continue;
    const label =
      prefix + keyLabel(typeof key === "string" ? walk.leaves.portable(key) : key) + (enumerable ? "" : " ");
    if (typeof key === "symbol") walk.edge(`${label} (key)`, key);
    if (get) walk.edge(`${label} (getter)`, get);
    if (set) walk.edge(`${label} (setter)`, set);
    if (get || set) continue;
    if (isInstance) walk.memos?.noteHolder(walk.current);
    if (isInstance && (value === undefined || value === null))
      walk.memos?.noteSlot(walk.current, () => ownValue(object, key));
    walk.edge(label, value);
  }
}

function linkPrivate(walk: Traversal, object: object, read: PrivateReader | undefined): void {
  if (!read) return;
  walk.memos?.noteHolder(walk.current);
  for (const [name, value] of Object.entries(read(object))) {
    if (value === undefined || value === null) walk.memos?.noteSlot(walk.current, () => read(object)[name]);
    walk.edge(`.${name}`, value);
  }
}

/** Links the class or object that gives `object` its inherited properties. */
function linkPrototype(walk: Traversal, object: object, label: string): void {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (OPEN_PROTOTYPES.has(prototype)) return;
  const constructor = projectConstructor(prototype!);
  if (constructor) walk.edge(`${label}.constructor`, constructor);
  else if (isOpen(object)) walk.edge(`${label}.__proto__`, prototype);
}

/** The language puts `get ` or `set ` before the name of an accessor. */
function isNameOf(site: Site, name: string): boolean {
  return name.replace(/^[gs]et /, "") === site.name;
}

/** Whether a function inherits only what its text says: from the language, or from the class that it extends. */
function hasUsualParent(value: object, prototype: unknown): boolean {
  const parent: object | null = Object.getPrototypeOf(value);
  if (parent === null || FUNCTION_PROTOTYPES.includes(parent)) return true;
  return Tag.site(value)!.kind === "class" && Reflect.get(parent, "prototype") === Object.getPrototypeOf(prototype);
}

/** Links what was put on a function or class beside its text: properties, static fields, added methods. */
export function describeFunctionState(walk: Traversal, value: object, site: Site): void {
  const home = site.usesSuper && walk.recording.homes.get(value);
  if (home) linkPrototype(walk, home, " (super)");
  // Listing all keys and reading `prototype` are slow, so they are left out where only an assignment can have added any.
  const isPlain = site.kind === "arrow" || (site.kind === "function" && !site.usesThis && /^[a-z]/.test(site.name));
  if (isPlain && !walk.recording.mayReflect) {
    for (const _ in value) return linkProperties(walk, value, Object.keys(value));
    return;
  }
  const keys = Reflect.ownKeys(value).filter(isAdded);
  if (keys.length > 0) linkProperties(walk, value, keys, "", value);
  const recorded = walk.recording.classes.get(value);
  linkPrivate(walk, value, recorded?.statics);
  for (const key of recorded?.keys ?? []) walk.edge(" (key of a field)", key);
  const { prototype } = value as { prototype?: unknown };
  const name = ownValue(value, "name");
  if (typeof name === "string" && !isNameOf(site, name)) walk.edge(".name", name);
  if (!hasUsualParent(value, prototype)) linkPrototype(walk, value, "");
  if (!isObject(prototype)) return;
  linkProperties(walk, prototype, Reflect.ownKeys(prototype), ".prototype", value);
  linkPrototype(walk, prototype, ".prototype");
}

function describeArray(walk: Traversal, array: unknown[]): string {
  if (array.length === 0) walk.memos?.noteTable(walk.current, array);
  const rows = array.length > LABELLED_ITEMS ? hashRows(walk, array) : undefined;
  // Indices come first among the keys, and `length` is the first after them.
  const keys = Reflect.ownKeys(array);
  const count = keys.lastIndexOf("length");
  if (count < array.length) linkProperties(walk, array, keys.slice(0, count));
  else if (!rows) for (let i = 0; i < count; i++) walk.edge(itemLabel(i), array[i]);
  linkProperties(walk, array, keys.slice(count + 1));
  return `${array.length} ${rows ?? ""}`;
}

/** Links the state that a built-in keeps outside its properties, or returns it as text. */
function describeContent(walk: Traversal, object: object): string {
  let index = 0;
  if (types.isMap(object)) {
    Map.prototype.forEach.call(object, (value, key) => {
      walk.edge(`.keys()${itemLabel(index)}`, key);
      walk.edge(`.values()${itemLabel(index++)}`, value);
    });
  } else if (types.isSet(object)) Set.prototype.forEach.call(object, (value) => walk.edge(itemLabel(index++), value));
  else if (types.isDate(object)) return String(Date.prototype.getTime.call(object));
  else if (types.isRegExp(object)) walk.edge(".source", RegExp.prototype.toString.call(object));
  else if (types.isBoxedPrimitive(object)) walk.edge(".valueOf()", object.valueOf());
  else if (types.isAnyArrayBuffer(object)) return hashBuffer(object);
  else if (object instanceof URL || object instanceof URLSearchParams) walk.edge(".toString()", object.toString());
  return "";
}

/** Listing the keys of a long typed array makes a string of each index. Only `inspect` can see past them. */
function viewKeys(view: ArrayBufferView, isPlain: boolean): Key[] {
  if (isPlain && view.byteLength > 4096 && !inspect(view, KEYS_ONLY).includes(":")) return [];
  return Reflect.ownKeys(view).slice((view as { length?: number }).length ?? 0);
}

/** Links an object's content, properties and class. Returns the text that stands for the rest of it. */
export function describeData(walk: Traversal, object: object): string {
  const own: object | null = Object.getPrototypeOf(object);
  let base = own;
  for (; !OPEN_PROTOTYPES.has(base); base = Object.getPrototypeOf(base)) {
    const constructor = projectConstructor(base!);
    linkPrivate(walk, object, constructor && walk.recording.classes.get(constructor)?.fields);
  }
  linkPrototype(walk, object, "");
  const type = OPEN_PROTOTYPES.get(base)!;
  if (Array.isArray(object)) return `${type} of ${describeArray(walk, object)}`;
  if (ArrayBuffer.isView(object)) {
    linkProperties(walk, object, viewKeys(object, own === base));
    return `${type} ${hashBuffer(object)}`;
  }
  const content = type === "Object" ? "" : describeContent(walk, object);
  // A stack holds positions, which a comment changes. Some versions of Node keep a URL's parts under symbols.
  const counts = (key: Key): boolean =>
    types.isNativeError(object) ? key !== "stack" : !(type.startsWith("URL") && typeof key === "symbol");
  const keys = Reflect.ownKeys(object);
  if (keys.length === 0 && !(types.isMap(object) && object.size > 0)) walk.memos?.noteTable(walk.current, object);
  linkProperties(walk, object, type === "Object" ? keys : keys.filter(counts));
  return `${type} ${content}`;
}
