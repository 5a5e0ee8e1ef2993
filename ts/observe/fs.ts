// Observes `node:fs` in its three styles: synchronous, with callbacks and with promises.
import fs from "node:fs";
import { closed, noteOpen, opened, pathOfOpen } from "./descriptors.ts";
import { Kind, kindsOfFlags } from "./kinds.ts";
import { note, noteCopy, noteListing, pathOf } from "./note.ts";
import { unobserved, writer } from "./owner.ts";
import { watchTimes } from "./times.ts";
import { type AnyFunction, wrap } from "./wrap.ts";

type Options = { flag?: unknown; recursive?: unknown } | undefined;

interface Operation {
  /** Notes what the call will do, and says whether that concerns an observation. */
  before(args: unknown[]): boolean;
  after?(result: unknown, args: unknown[]): void;
  /** Whether the call may run the user's code. */
  callsBack?: boolean;
}

const noteAll = (kinds: Kind[], path: unknown): boolean => kinds.map((kind) => note(kind, pathOf(path))).includes(true);
const at = (position: number, ...kinds: Kind[]): Operation => ({ before: (args) => noteAll(kinds, args[position]) });
const fromTo = (...kinds: Kind[]): Operation => ({
  before: ([from, to]) => [noteAll(kinds, from), noteAll([Kind.Replace], to)].includes(true),
});

/** A call that takes a path or an open file, and has its options at `position`. */
const whole = (position: number, flag: string): Operation => ({
  before(args) {
    const path = pathOf(args[0]);
    if (path === undefined) return noteOpen(args[0], flag !== "r");
    const given = (args[position] as Options)?.flag;
    return given === undefined && flag === "r" ? note(Kind.Read, path) : noteAll(kindsOfFlags(given ?? flag), path);
  },
});

const listing: Operation = {
  before: ([path, options]) => noteListing(pathOf(path), !!(options as Options)?.recursive),
};
const stat: Operation = { ...at(0, Kind.Stat), after: (stats, [path]) => watchTimes(stats, pathOf(path)) };
const reading: Operation = { before: ([file]) => noteOpen(file, false) };
const writing: Operation = { before: ([file]) => noteOpen(file, true) };
const statOpen: Operation = { ...reading, after: (stats, [file]) => watchTimes(stats, pathOfOpen(file)) };

const OPERATIONS: Record<string, Operation> = {
  readFile: whole(1, "r"),
  writeFile: whole(2, "w"),
  appendFile: whole(2, "a"),
  open: {
    before: ([path, flags]) => noteAll(kindsOfFlags(flags), path),
    after(file, [path, flags]) {
      opened(file, pathOf(path), kindsOfFlags(flags));
      if (typeof file === "object") observeHandle(file!);
    },
  },
  close: { before: ([file]) => closed(file) },
  stat,
  lstat: stat,
  fstat: statOpen,
  access: at(0, Kind.Stat),
  exists: at(0, Kind.Stat),
  realpath: at(0, Kind.Stat),
  readlink: at(0, Kind.Stat),
  readdir: listing,
  opendir: listing,
  mkdir: at(0, Kind.MakeFolder),
  truncate: at(0, Kind.Update),
  unlink: at(0, Kind.Remove),
  rm: at(0, Kind.Remove),
  rmdir: at(0, Kind.Remove),
  symlink: at(1, Kind.Replace),
  rename: fromTo(Kind.Read, Kind.Remove),
  link: fromTo(Kind.Read),
  copyFile: fromTo(Kind.Read),
  cp: { before: ([from, to]) => noteCopy(pathOf(from), pathOf(to)), callsBack: true },
  read: reading,
  readv: reading,
  write: writing,
  writev: writing,
  ftruncate: writing,
};

/** The methods of a `FileHandle`. */
const METHODS: Record<string, Operation> = {
  read: reading,
  readv: reading,
  readFile: reading,
  stat: statOpen,
  write: writing,
  writev: writing,
  writeFile: writing,
  appendFile: writing,
  truncate: writing,
};

const synchronous =
  ({ before, after, callsBack }: Operation) =>
  (original: AnyFunction): AnyFunction =>
    function (...args) {
      before(args);
      // Node makes some of these calls out of others, which add nothing.
      const result: unknown = callsBack ? original.apply(this, args) : unobserved(() => original.apply(this, args));
      after?.(result, args);
      return result;
    };

const withCallback =
  ({ before, after }: Operation) =>
  (original: AnyFunction): AnyFunction =>
    function (...args) {
      const [counts, last] = [before(args), args.findLastIndex((each) => typeof each === "function")];
      if (last < 0) return original.apply(this, args);
      const [callback, done] = [args[last] as AnyFunction, counts ? writer()?.pending.begin() : undefined];
      const given = args.with(last, function (this: unknown, ...results: unknown[]) {
        done?.();
        if (results[0] === null) after?.(results[1], args);
        return callback.apply(this, results);
      });
      try {
        return original.apply(this, given);
      } catch (error) {
        done?.();
        throw error;
      }
    };

const withPromise =
  ({ before, after }: Operation, isMethod = false) =>
  (original: AnyFunction): AnyFunction =>
    async function (...args) {
      const all = isMethod ? [this, ...args] : args;
      const done = before(all) ? writer()?.pending.begin() : undefined;
      try {
        const result: unknown = await original.apply(this, args);
        after?.(result, all);
        return result;
      } finally {
        done?.();
      }
    };

let handlePrototype: object | undefined;

/** Node does not export the class of its handles. */
function observeHandle(handle: object): void {
  const { fd } = handle as fs.promises.FileHandle;
  (handle as NodeJS.EventEmitter).once("close", () => closed(fd));
  if (handlePrototype) return;
  handlePrototype = Object.getPrototypeOf(handle) as object;
  for (const [name, method] of Object.entries(METHODS)) wrap(handlePrototype, name, withPromise(method, true));
}

/** A stream opens its file a moment after it is made. Its constructor looks for `_construct`, whoever derives from it. */
function observeWriteStreams(): void {
  const { prototype } = fs.WriteStream;
  const construct = prototype._construct;
  const known = new WeakSet<object>([prototype]);
  Object.defineProperty(prototype, "_construct", {
    configurable: true,
    get(this: fs.WriteStream) {
      if (!known.has(this) && Object.hasOwn(this, "_writableState")) writer()?.pending.addStream(this);
      known.add(this);
      return construct;
    },
    set(value: unknown) {
      Object.defineProperty(this, "_construct", { value, configurable: true, writable: true });
    },
  });
}

export function observeFs(): void {
  wrap(fs.realpathSync, "native", synchronous(OPERATIONS.realpath));
  wrap(fs.realpath, "native", withCallback(OPERATIONS.realpath));
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    wrap(fs, `${name}Sync`, synchronous(operation));
    wrap(fs, name, withCallback(operation));
    wrap(fs.promises, name, withPromise(operation));
  }
  wrap(fs, "openAsBlob", synchronous(at(0, Kind.Read)));
  wrap(process, "loadEnvFile", synchronous({ before: ([path = ".env"]) => note(Kind.Read, pathOf(path)) }));
  observeWriteStreams();
}
