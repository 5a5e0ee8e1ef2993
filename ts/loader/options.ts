import type { Observation } from "../observe/observation.ts";

/** What instrumented code tells the plan's registry. */
export interface LoaderHooks {
  /** How many targets have been declared so far. */
  mark(): number;
  /** While loading: `const name = …` gave the object `value`; `mark` was taken before its initialiser ran. */
  name(value: object, name: string, mark: number): void;
  /** After loading: code reads an environment variable whose name analysis could not know. */
  env(name: string): void;
  /** A module is about to be read. */
  opened?(file: string): void;
  /** A module has been analysed, and has not run yet. */
  analysed?(module: { file: string; source: string; secrets: string[] }): void;
}

export interface LoaderOptions {
  root: string;
  /** Wraps the top level of each project module. */
  around?: (run: () => Promise<unknown> | undefined) => Promise<unknown> | undefined;
  /** Threads that pass the same number see each file as the first of them read it, until `releaseSources`. */
  snapshot: number;
  /** Modules that rmake supplies itself, such as `rmake`, by specifier. */
  provided: Record<string, () => object>;
  /** Installed packages to treat as project code. */
  track: readonly string[];
  /** Put source maps into the code, for a debugger. */
  inspect: boolean;
  /** Set on a thread that is rmake's own. There `process.env` is replaced, to see what packages read from it. */
  ownsThread?: boolean;
  /** The log of the files that the load reads. */
  observation?: Observation;
  hooks: LoaderHooks;
}
