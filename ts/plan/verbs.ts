import { type AnyOptions, registry, type ReportCall } from "./registry.ts";
import type {
  AnyTable,
  Args,
  Axis,
  Config,
  Context,
  Family,
  FamilyOptions,
  GroupKey,
  Options,
  Target,
} from "./types.ts";

/** Declares a value. It depends on all that `command` refers to, and is named after its `const`. */
export function target<T>(
  command: (context: Context) => T,
  options?: NoInfer<Options<Awaited<T>>>,
): Target<Awaited<T>> {
  return registry().declare(command, options as AnyOptions);
}

function copyOf(axis: unknown): unknown {
  return Array.isArray(axis) ? Array.from(axis) : axis;
}

function copyOfAxes(axes: unknown): unknown {
  if (typeof axes !== "object" || axes === null || Object.getPrototypeOf(axes) !== Object.prototype) return axes;
  return Object.fromEntries(Object.entries(axes).map(([name, axis]) => [name, copyOf(axis)]));
}

/** One member per position; the axes have equal lengths. */
export function map<A extends Record<string, Axis>, T>(
  axes: A,
  command: (args: Args<A>, context: Context) => T,
  options?: NoInfer<FamilyOptions<Awaited<T>, Args<A>>>,
): Family<Awaited<T>, Args<A>> {
  return registry().declare(command, options as AnyOptions, { verb: "map", axes: copyOfAxes(axes) });
}

/** One member per combination. The last axis varies fastest. */
export const cross: typeof map = (axes, command, options) =>
  registry().declare(command, options as AnyOptions, { verb: "cross", axes: copyOfAxes(axes) });

/** One member per distinct value of the axes named in `by`. */
export function combine<V, Axes, K extends keyof Axes, T>(
  family: Family<V, Axes>,
  by: readonly K[],
  command: (values: V[], group: Pick<Axes, K>, context: Context) => T,
  options?: NoInfer<FamilyOptions<Awaited<T>, Pick<Axes, K>>>,
): Family<Awaited<T>, Pick<Axes, K>> {
  return registry().declare(command, options as AnyOptions, { verb: "combine", axes: family, by: copyOf(by) });
}

/** Joins neighbours pairwise, in order, in a tree of cached steps. */
export function reduce<T>(
  parts: Family<T, unknown> | readonly Target<T>[],
  join: (left: T, right: T) => T | Promise<T>,
  options?: NoInfer<Options<T>>,
): Target<T> {
  return registry().declare(join, options as AnyOptions, { verb: "reduce", axes: copyOf(parts) });
}

/** An axis of `count` contiguous, near-equal slices of `rows`. */
export function split<E>(rows: Target<readonly E[]>, count: number): Target<E[][]>;
/** An axis of `count` contiguous, near-equal slices of a table, each a table of its kind. */
export function split<T extends AnyTable>(table: Target<T>, count: number): Target<T[]>;
export function split(rows: unknown, count: number): unknown {
  return registry().slice("split", rows, count);
}

/** An axis of the rows that share a key; members are named after the key. */
export function group<E>(rows: Target<readonly E[]>, key: (row: E) => string | number | boolean): Target<E[][]>;
/** The key may also be a column's name, and its values bigints, dates or null. */
export function group<E>(rows: Target<readonly E[]>, key: (keyof E & string) | ((row: E) => GroupKey)): Target<E[][]>;
/** An axis of the rows of a table that share a key, each a table of its kind. */
// oxlint-disable-next-line no-explicit-any -- a table's type does not give its rows'
export function group<T extends AnyTable>(table: Target<T>, key: string | ((row: any) => GroupKey)): Target<T[]>;
export function group(rows: unknown, key: unknown): unknown {
  return registry().slice("group", rows, key);
}

/** Renders a Markdown file with live code. The value is the output's path. */
export function report(source: string, output: string, options?: Options<string>): Target<string>;
/** One page for each position of the axes, as in `map`. The page's code sees its items as `params`. */
export function report<A extends Record<string, Axis>>(
  source: string,
  output: (args: Args<A>) => string,
  options: NoInfer<FamilyOptions<string, Args<A>>> & { params: A },
): Family<string, Args<A>>;
export function report(source: string, output: ReportCall["output"], options?: object): unknown {
  const { params, ...rest } = (options ?? {}) as AnyOptions & { params?: unknown };
  if (typeof source !== "string" || typeof output !== (params === undefined ? "string" : "function")) {
    throw new TypeError(
      params === undefined && typeof output !== "function"
        ? 'report() takes two paths, as in report("report.md", "report.html").'
        : 'For one page an item, report() takes a function and params: report("a.md", ({ n }) => `${n}.html`, { params: { n } }).',
    );
  }
  const [current, call]: [ReturnType<typeof registry>, ReportCall] = [registry(), { source, output }];
  const declaration =
    params === undefined
      ? current.declare(() => call.run!(), options as AnyOptions)
      : current.declare((args: object) => call.run!(args), rest, { verb: "map", axes: copyOfAxes(params) });
  current.reports.set(declaration, call);
  return declaration;
}

/** The plan's default export. A flag overrides it; a target's own option overrides both. */
export function defineConfig(config: Config): Config {
  return config;
}
