import type { TargetOptions } from "../protocol/generated.ts";
import type { BackendConfig } from "../protocol/backend-config.ts";

/** A value that rmake builds and stores. */
export interface Target<T> {
  readonly name: string;
  /** The built value. Readable only inside a command, a trigger or a report. */
  readonly value: T;
  /** A read-only file that holds the value, for a target with a `format`. Using it depends on the target. */
  readonly path: string;
}

/** Targets made from one command. `Axes` is what each member was made from. */
export interface Family<T, Axes> {
  readonly name: string;
  /** Every member's value, in axis order. */
  readonly value: T[];
  /** Each member's read-only file, for a family with a `format`. */
  readonly paths: string[];
  /** The same, one member in memory at a time. */
  entries(): Iterable<{ name: string; axes: Axes; value: T }>;
  /** The members that were left out of `value`. */
  readonly failures: { name: string; axes: Axes; error: { kind: string; message: string } }[];
}

/** What a command is told about its run. */
export interface Context {
  readonly name: string;
  readonly seed: number;
  /** 1 on the first try. */
  readonly attempt: number;
  readonly cores: number;
  readonly meta: Readonly<Record<string, unknown>>;
  /** Aborted on a timeout or an interrupt. */
  readonly signal: AbortSignal;
  progress(done: number, total?: number): void;
  /** A path for an output file that the store keeps for this target. */
  file(extension?: string): string;
}

/** Stores a value that rmake cannot store by itself. */
export interface Format<T> {
  encode(value: T): Uint8Array | Promise<Uint8Array>;
  decode(bytes: Uint8Array): T;
}

/** Makes one more type storable, at any depth of any value. `encode` returns anything that is already storable. */
export interface Codec<T, Data = unknown> {
  name: string;
  test(value: unknown): value is T;
  encode(value: T): Data;
  decode(data: Data): T;
}

/** Which changes rebuild a target. */
export interface Trigger {
  command?: boolean;
  depends?: boolean;
  file?: boolean;
  condition?: boolean | (() => boolean | Promise<boolean>);
  change?: () => unknown;
  /** `or`: a true condition forces a build. `and`: a false one forbids it. `only`: it alone decides. */
  mode?: "or" | "and" | "only";
}

/** A limit that commands share. */
export interface Pool {
  readonly name: string;
}

/** What `pool` takes. Pools with one name are one pool. */
export interface PoolLimits {
  name?: string;
  /** How many of its commands run at once. */
  concurrency?: number;
  /** How many start in a second, evenly spaced. Each retry is a start. */
  perSecond?: number;
  perMinute?: number;
}

/** A target's settings. */
export interface Options<T> extends TargetOptions {
  name?: string;
  trigger?: Trigger;
  format?: "json" | "arrow" | "parquet" | Format<T>;
  /** Dependents ignore changes beyond this many significant digits. */
  digits?: number;
  /** Dependents take numbers below 10^-n as zero. */
  zapsmall?: number;
  /** Dependents see a change only where this part of the value changes. */
  hash?: (value: T) => unknown;
  /** Readers get one frozen value, not a copy each. */
  shared?: boolean;
  meta?: Record<string, unknown>;
  /** The limits that its command keeps to. Only a family may give a function. */
  pool?: Pool | readonly Pool[] | ((axes: never) => Pool | readonly Pool[]);
  /** Whether this error is worth another try. */
  retryIf?: (error: unknown) => boolean;
  /** Stands in for all that rmake would find: the target reruns only when this result changes. */
  key?: (axes: never) => unknown;
}

/** A family's settings; each member has them. */
export interface FamilyOptions<T, Axes> extends Options<T> {
  /** The member's name after `<family>_`. */
  id?: (axes: Axes) => string;
  /** Short for a pool of this family's own. */
  concurrency?: number;
  pool?: Pool | readonly Pool[] | ((axes: Axes) => Pool | readonly Pool[]);
  /** Stands in for all that rmake would find: a member reruns only when this result changes. */
  key?: (axes: Axes) => unknown;
  /** Go on with the other members: always, or while at most this many have failed. */
  allowFailures?: boolean | number;
}

/** An Arrow or arquero table, or a Polars frame or series. */
export type AnyTable = { numRows: number | (() => number) } | { height: number } | { toFrame(): unknown };

/** What the rows of a group share. The last is one of DuckDB's dates. */
export type GroupKey = string | number | boolean | bigint | null | Date | { days: number };

/** An array, a family, or a target whose value is an array. */
export type Axis = readonly unknown[] | Family<unknown, unknown> | Target<readonly unknown[]>;

type Item<A> =
  A extends Family<infer T, unknown>
    ? T
    : A extends Target<readonly (infer E)[]>
      ? E
      : A extends readonly (infer E)[]
        ? E extends Target<infer T>
          ? T
          : E
        : never;
type Inherited<A> = {
  [K in keyof A]: (axes: A[K] extends Family<unknown, infer Axes> ? Axes : unknown) => void;
}[keyof A] extends (axes: infer All) => void
  ? All
  : never;
/** One item of each axis, with the axes that those items were made from. */
export type Args<A> = { [K in keyof A]: Item<A[K]> } & Omit<Inherited<A>, keyof A>;

/** A plan's settings. */
export interface Config
  extends
    BackendConfig,
    Pick<Options<unknown>, "trigger" | "retries" | "timeout" | "cpuTimeout" | "memory" | "resources"> {
  jobs?: number;
  /** The root of every target's seed. Default 0. */
  seed?: number;
  keepGoing?: boolean;
  /** Reuse an earlier result with the same fingerprint. Default true. */
  recover?: boolean;
  /** Build at most this many members of each family. */
  maxExpand?: number;
  backoff?: TargetOptions["backoff"];
  /** Run at most this many commands. If more are certain, run none. */
  maxBuilds?: number;
  /** A folder, or "memory" to keep nothing. Default `.rmake` beside the plan. */
  store?: string;
  /** Keep copies of each result's output files: always, never, or up to this many megabytes in all. Default 256. */
  keepFiles?: boolean | number;
  /** Where results are shared: a folder, or `s3://bucket/prefix`. Also `--remote` and `RMAKE_REMOTE`. */
  remote?: string;
  /** How to store types that rmake cannot store by itself. The first whose `test` takes a value is used. */
  // oxlint-disable-next-line no-explicit-any -- a codec both takes and gives its type, so no other type fits all
  codecs?: readonly Codec<any, any>[];
  /** Installed packages to track function by function, like the project's own code. */
  track?: string[];
  /** Request headers for `fileIn` URLs, by origin and path prefix; the longest match wins. */
  headers?: Record<string, Record<string, string>>;
  /** A file to which each event is appended, with host, pid and time. */
  log?: string;
}
