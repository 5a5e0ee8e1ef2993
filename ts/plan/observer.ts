// How code outside the worker's bundle tells of the files that it uses other than through `node:fs`.

export interface Observer {
  unobserved<T>(code: () => T): T;
  noteRead(path: string): void;
  /** Only the names that match `pattern` count; one that ends in `/` matches only folders. */
  noteListing(folder: string, pattern: string | undefined): void;
}

// Each bundle has its own copy of this file, and so has a package that calls the plan API.
const OBSERVER = Symbol.for("rmake.observer");
const globals = globalThis as { [OBSERVER]?: Observer };

export function useObserver(next: Observer): void {
  globals[OBSERVER] = next;
}

/** There is none outside rmake's workers. */
export function observer(): Observer | undefined {
  return globals[OBSERVER];
}
