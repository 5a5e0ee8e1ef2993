import type { Place } from "../protocol/errors.ts";
import type { Recording } from "./recording.ts";

export type { LoaderOptions } from "./options.ts";

/** A class of the project that was created while the plan loaded. */
export interface ProjectClass {
  name: string;
  value: { prototype: object };
  /** The absolute path of its module. */
  file: string;
  /** Whether it gives its instances `#private` fields or methods. */
  hidden: boolean;
}

/** Evaluates project modules. Source that cannot be read, parsed or resolved throws a `BROKEN_PLAN` error. */
export interface Loader {
  /** What the tracer needs to know about the values that loading made. */
  readonly recording: Recording;
  import(file: string): Promise<Record<string, unknown>>;
  /** Evaluates TypeScript `source` as if it were the content of `file`. */
  importSource(file: string, source: string): Promise<Record<string, unknown>>;
  /** Loads what literal `import()` and `require()` calls name, then stops recording new functions. */
  seal(): Promise<void>;
  /** The absolute paths of the project files read or looked for so far, also after a failure. */
  files(): string[];
  /** The versions of the installed packages that were imported. */
  packages(): Record<string, string>;
  /** The environment variables that the load read, and whether it also listed them. */
  variables(): { names: string[]; wasListed: boolean };
  classes(): ProjectClass[];
  /** Where a function that was created while loading is written. */
  placeOf(value: unknown): Place | undefined;
  /** A V8 stack with the user's positions and without rmake's or Node's frames, and its first place in the project. */
  mapStack(stack: string): { stack: string; place?: Place };
}
