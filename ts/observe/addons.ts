// Observes native addons. The core sees their files; this tells it for whom each call is made.
import Module from "node:module";
import { basename } from "node:path";
import { native } from "../native/addon.ts";
import type { AccessSource } from "../native/binding.d.ts";
import { isIgnored } from "../plan/attempt.ts";
import { Kind } from "./kinds.ts";
import { note } from "./note.ts";
import type { Observation } from "./observation.ts";
import { owners } from "./owner.ts";
import { textsIn } from "./texts.ts";
import { noticeUnlessImporting } from "./unrepeatable.ts";
import { type AnyFunction, disguise, wrap } from "./wrap.ts";

/** Set once this thread has loaded an addon. */
let addons: AccessSource | undefined;
/** The observation whose call is running. An addon may call JavaScript that calls an addon. */
let caller: Observation | undefined;
/** What stands for each function and object that has been met. */
const standIns = new WeakMap<object, object>();

/** Not every way into an addon can be watched, so reads that no caller accounts for go to every open observation. */
export function standByAddons(observation: () => Observation): void {
  addons?.standBy(observation().log);
}

function setCaller(next: Observation | undefined): void {
  if (next) next.log.beginAddonCall();
  else native.endAddonCall();
  caller = next;
}

function enter(args: unknown[]): void {
  noticeUnlessImporting("calls a native addon");
  const users = isIgnored() ? owners().flatMap(({ ignored }) => ignored ?? []) : owners();
  for (const user of users) user.use(addons!, textsIn(args));
  setCaller(users.length === 1 ? users[0] : undefined);
}

function watchFunction(original: AnyFunction): AnyFunction {
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    const outer = caller;
    enter(args);
    try {
      if (!new.target) return original.apply(this, args);
      return Reflect.construct(original, args, new.target === wrapper ? original : new.target);
    } finally {
      setCaller(outer);
    }
  };
  standIns.set(original, wrapper).set(wrapper, wrapper);
  watchMembers(Object.setPrototypeOf(disguise(wrapper, original), Object.getPrototypeOf(original) as object) as object);
  return wrapper;
}

/** What stands for one of an addon's exports. */
function watch(value: unknown): unknown {
  if (typeof value !== "function" && (typeof value !== "object" || value === null)) return value;
  const known = standIns.get(value);
  if (known) return known;
  if (typeof value === "function") return watchFunction(value as AnyFunction);
  if (![null, Object.prototype].includes(Object.getPrototypeOf(value) as object)) return value;
  // Members that cannot be replaced are replaced in a copy.
  const members = Object.entries(Object.getOwnPropertyDescriptors(value));
  const isFixed = members.some(([, member]) => typeof member.value === "function" && !canReplace(member));
  const holder = isFixed ? (Object.create(Object.getPrototypeOf(value) as object) as object) : value;
  standIns.set(value, holder);
  for (const [name, member] of isFixed ? members : []) {
    const { get, set } = member;
    const own = get || set ? { get: get?.bind(value), set: set?.bind(value) } : {};
    const method = typeof member.value === "function" ? { value: withReceiver(member.value, holder, value) } : {};
    Object.defineProperty(holder, name, { ...member, ...own, ...method, configurable: true });
  }
  watchMembers(holder);
  return holder;
}

/** An addon's function may need the real exports as its `this`. */
function withReceiver(original: AnyFunction, copy: object, exports: object): AnyFunction {
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    if (new.target) return Reflect.construct(original, args, new.target === wrapper ? original : new.target);
    return original.apply(this === copy ? exports : this, args);
  };
  return disguise(wrapper, original);
}

const canReplace = ({ writable, configurable }: PropertyDescriptor): boolean => !!(writable || configurable);

function watchMembers(holder: object): void {
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
    if (name === "constructor" || !("value" in member)) continue;
    if (name === "prototype" && member.value) watchMembers(member.value as object);
    else if (canReplace(member)) Object.defineProperty(holder, name, { value: watch(member.value) });
  }
}

function begin(isNodes: boolean): void {
  addons = native.AccessSource.addons(isNodes);
  setCaller(caller);
  for (const owner of owners()) standByAddons(() => owner);
}

export function observeAddons(): void {
  wrap(
    process,
    "dlopen",
    (dlopen) =>
      function (module: { exports: unknown }, file: string, ...rest: unknown[]) {
        dlopen.call(this, module, file, ...rest);
        if (/^rmake\b.*\.node$/.test(basename(file))) return;
        note(Kind.Read, file);
        begin(false);
        module.exports = watch(module.exports);
      },
  );
  // Loading `node:sqlite` prints a warning, so it is watched only once somebody asks for it.
  const withSqlite = (load: AnyFunction): AnyFunction =>
    function (name: unknown, ...rest: unknown[]) {
      const exports = load.call(this, name, ...rest) as object;
      if (name !== "node:sqlite" || standIns.has(exports)) return exports;
      begin(true);
      watch(exports);
      Module.syncBuiltinESMExports();
      return exports;
    };
  if (!Module.isBuiltin("node:sqlite")) return;
  wrap(Module, "_load", withSqlite);
  wrap(process, "getBuiltinModule", withSqlite);
}
