// A file's times count only where the project's own code reads them. Packages look at them for caches of their own.
import { resolve } from "node:path";
import { callerOf } from "./callers.ts";
import { Kind } from "./kinds.ts";
import { note } from "./note.ts";
import { owners, readers } from "./owner.ts";
import { isLoading } from "./unrepeatable.ts";

const TIMES = ["mtime", "ctime", "birthtime"].flatMap((name) => [name, `${name}Ms`, `${name}Ns`]);

/** Has the times of `stats`, which describes `path`, noted when they are read. */
export function watchTimes(stats: unknown, path: string | undefined): void {
  if (typeof stats !== "object" || stats === null || path === undefined) return;
  // What the load keeps counts by its value, so it has to stay plain data.
  if (isLoading()) {
    if (callerOf(watchTimes, 12) === "project") for (const { log } of owners()) log.noteUncounted(Kind.Times, path);
    return;
  }
  if (readers().length === 0) return;
  const file = resolve(path);
  for (const name of TIMES.filter((each) => Object.hasOwn(stats, each))) {
    let value: unknown = Reflect.get(stats, name);
    const get = (): unknown => {
      // Newer versions of Node make the dates from the numbers, on demand.
      if (callerOf(get, 2) === "project") note(Kind.Times, file);
      return value;
    };
    const set = (next: unknown): void => {
      value = next;
    };
    Object.defineProperty(stats, name, { get, set });
  }
}
