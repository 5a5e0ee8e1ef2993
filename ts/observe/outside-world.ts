// Watches the ways in which a load can learn of the world other than through files and variables.
import dgram from "node:dgram";
import Module from "node:module";
import net from "node:net";
import { dirname } from "node:path";
import { distFile } from "../native/dist.ts";
import { isLoading, notice, noticeUnlessImporting } from "./unrepeatable.ts";
import { type AnyFunction, before, disguise } from "./wrap.ts";

const clock = (): void => noticeUnlessImporting("reads the clock");
const chance = (): void => noticeUnlessImporting("draws a number that is not seeded");
const machine = (): void => noticeUnlessImporting("asks about the machine or the process");
const network = (): void => notice("uses the network");

function watchMethods(holder: object | undefined, names: RegExp, listener: () => void): void {
  for (const name of holder ? Object.getOwnPropertyNames(holder) : []) {
    if (names.test(name)) before(holder!, name, listener);
  }
}

function watchGetter(holder: object, name: string, listener: () => void): void {
  const property = Object.getOwnPropertyDescriptor(holder, name);
  const { get } = property ?? {};
  if (!get || !property?.configurable) return;
  const watched = function (this: unknown): unknown {
    listener();
    return get.call(this);
  };
  Object.defineProperty(holder, name, { get: disguise(watched, get) });
}

/** It stays after the load, since the plan may have kept it and compare it with the global. */
function watchDate(): void {
  const Original = Date;
  before(Original, "now", clock);
  const Watched = function (...args: []): unknown {
    if (args.length === 0 || !new.target) clock();
    if (!new.target) return Original();
    return new.target === Watched ? new Original(...args) : Reflect.construct(Original, args, new.target);
  };
  globalThis.Date = Original.prototype.constructor = disguise(Watched, Original) as unknown as DateConstructor;
}

/** Without a date, these format the present. */
function watchDateFormats(): void {
  const { prototype } = Intl.DateTimeFormat;
  before(prototype, "formatToParts", (_, [date]) => date === undefined && clock());
  const { get } = Object.getOwnPropertyDescriptor(prototype, "format")!;
  const watched = function (this: unknown): AnyFunction {
    const format = get!.call(this) as AnyFunction;
    return isLoading() ? (date: unknown) => (date === undefined && clock(), format(date)) : format;
  };
  Object.defineProperty(prototype, "format", { get: disguise(watched, get!) });
}

let areModulesWatched = false;

/** These modules take milliseconds to load, so they are watched only once some code could get at them. */
function watchModules(): void {
  if (areModulesWatched) return;
  areModulesWatched = true;
  const [crypto, dns] = [process.getBuiltinModule("node:crypto"), process.getBuiltinModule("node:dns")];
  const [webCrypto, subtle] = [crypto.webcrypto, crypto.webcrypto.subtle].map(Object.getPrototypeOf) as object[];
  watchMethods(crypto, /^(random|generate|createECDH|createDiffieHellman|publicEncrypt)/, chance);
  watchMethods(webCrypto, /^(getRandomValues|randomUUID)$/, chance);
  watchMethods(subtle, /^generateKey$/, chance);
  for (const holder of [
    dns,
    dns.promises,
    Object.getPrototypeOf(dns.Resolver.prototype),
    dns.Resolver.prototype,
    dns.promises.Resolver.prototype,
  ]) {
    watchMethods(holder as object, /^(lookup|resolve|reverse)/, network);
  }
  const changing =
    /^(availableParallelism|cpus|\w+mem|getPriority|hostname|loadavg|networkInterfaces|release|uptime|userInfo|version)$/;
  watchMethods(process.getBuiltinModule("node:os"), changing, machine);
  Module.syncBuiltinESMExports();
}

function watchRequests(): void {
  const own = dirname(distFile("any"));
  const onRequest = (_: unknown, [request]: unknown[]): void => {
    if (areModulesWatched || !isLoading() || typeof request !== "string") return;
    const isOwn = dirname(request) === own && !request.endsWith("import-file.cjs");
    if (Module.isBuiltin(request) ? /^(node:)?(crypto|dns|os)\b/.test(request) : !isOwn) watchModules();
  };
  before(Module, "_load", onRequest);
  before(process, "getBuiltinModule", onRequest);
  watchGetter(globalThis, "crypto", () => isLoading() && watchModules());
}

/** Has reads of the process's number noticed, until the function that this gives is called. */
export function watchProcessId(): () => void {
  const property = Object.getOwnPropertyDescriptor(process, "pid")!;
  if (!property.configurable) return () => {};
  Object.defineProperty(process, "pid", { get: () => (machine(), property.value as number) });
  return () => void Object.defineProperty(process, "pid", property);
}

export function watchOutsideWorld(): void {
  watchDate();
  watchDateFormats();
  watchMethods((globalThis as { Temporal?: { Now: object } }).Temporal?.Now, /^(instant|plain|zoned)/, clock);
  const timing = Object.getPrototypeOf(performance) as object;
  watchMethods(timing, /^(now|mark|measure|toJSON)$/, clock);
  watchGetter(timing, "timeOrigin", clock);
  before(process.hrtime, "bigint", clock);
  watchMethods(process, /^(hrtime|uptime)$/, clock);
  watchMethods(process, /^(\w+Usage|availableMemory|constrainedMemory|kill)$/, machine);
  watchMethods(net.Socket.prototype, /^connect$/, network);
  watchMethods(net.Server.prototype, /^listen$/, network);
  watchMethods(dgram.Socket.prototype, /^(bind|connect|send)$/, network);
  watchRequests();
}
