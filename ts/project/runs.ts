// The methods of a project that read the log of runs. They load the plan only for parameters, classes and formats.
import { native } from "../native/addon.ts";
import { lazy } from "../native/dist.ts";
import { fromCore, toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import type { Changed, PastRun, RunDiff, ValueDiff } from "../protocol/experiments.ts";
import { type ClassTable, decode, decodeAs } from "../values/index.ts";
import type { LoggedParam } from "./params.ts";
import { type ReadContext, readStored, type Selection } from "./read.ts";

/** What `diff` is asked. */
export interface DiffRequest {
  from: string;
  to?: string;
  names: readonly string[];
  /** `to` is the first of the names, if it is no run. */
  toMayBeName?: boolean;
}

type ListedRun = Omit<PastRun, "params" | "metrics"> & {
  params: LoggedParam[];
  metrics: [name: string, encoding: string, hex: string][];
};

interface LoggedDiff extends Omit<RunDiff, "from" | "to" | "params" | "metrics" | "values"> {
  from: ListedRun;
  to: ListedRun;
  values: (Pick<ValueDiff, "name" | "change"> & { sides: (Selection | null)[] })[];
}

/** Only the numbers of a metric matter, so an instance is read as a plain object. */
const ANY_CLASS: ClassTable = { identify: () => undefined, resolve: () => Object.prototype };

/** The numbers in a metric's value, each with what follows the target's name. */
function numbersIn(encoding: string, hex: string): [string, number][] {
  let value: unknown;
  try {
    const bytes = Buffer.from(hex, "hex");
    value = encoding === "json" ? decodeAs("json", bytes) : decode(bytes, ANY_CLASS);
  } catch {
    return [];
  }
  const parts = typeof value === "object" && value !== null && !Array.isArray(value) ? Object.entries(value) : [];
  const all: [string, unknown][] = [["", value], ...parts.map(([key, part]): [string, unknown] => [`.${key}`, part])];
  return all.flatMap(([key, part]) =>
    typeof part === "number" || typeof part === "bigint" ? [[key, Number(part)]] : [],
  );
}

function pastRun(run: ListedRun, known: Map<string, [string, number][]> = new Map()): PastRun {
  const metrics = run.metrics.flatMap(([name, encoding, hex]) => {
    if (!known.has(hex)) known.set(hex, numbersIn(encoding, hex));
    return known.get(hex)!.map(([key, number]) => [name + key, number]);
  });
  const params = Object.fromEntries(run.params.map(({ name, json }) => [name, JSON.parse(json)]));
  return { ...run, params, metrics: Object.fromEntries(metrics) };
}

/** The runs that had these parameters, newest first. */
export function listRuns(dir: string, params: LoggedParam[]): PastRun[] {
  const known = new Map<string, [string, number][]>();
  return fromCore<ListedRun[]>(native.storeRuns(dir, toCore(params))).map((run) => pastRun(run, known));
}

function paired<T>(from: Record<string, T>, to: Record<string, T>): Changed<T>[] {
  const side = (key: string, values: Record<string, T>, name: string): object =>
    Object.hasOwn(values, name) ? { [key]: values[name] } : {};
  return Object.keys({ ...to, ...from }).map((name) => ({
    name,
    ...side("from", from, name),
    ...side("to", to, name),
  }));
}

async function valueDiff(
  context: ReadContext,
  dir: string,
  { name, change, sides }: LoggedDiff["values"][number],
): Promise<ValueDiff> {
  const [from, to] = sides;
  if (change !== "changed" || !from || !to) return { name, change, fields: [], more: 0 };
  try {
    const [before, after] = [await readStored(context, dir, name, from), await readStored(context, dir, name, to)];
    const { compareValues } = lazy<typeof import("./compare/values.ts")>("compare");
    return { name, change, ...compareValues(before.value, after.value) };
  } catch (error) {
    return { name, change, fields: [], more: 0, problem: errorData(error).message };
  }
}

export async function diffRuns(
  context: ReadContext,
  dir: string,
  request: DiffRequest,
  params: LoggedParam[],
): Promise<RunDiff> {
  const logged = fromCore<LoggedDiff>(native.storeDiff(dir, context.root, toCore({ ...request, params })));
  const [from, to] = [pastRun(logged.from), pastRun(logged.to)];
  // The plan is loaded at most once, however many values need it.
  let plan: ReturnType<ReadContext["loadPlan"]> | undefined;
  const reading = { root: context.root, loadPlan: () => (plan ??= context.loadPlan()) };
  const values: ValueDiff[] = [];
  for (const pair of logged.values) values.push(await valueDiff(reading, dir, pair));
  const withChange = (metric: Changed<number>): RunDiff["metrics"][number] =>
    metric.from === undefined || metric.to === undefined ? metric : { ...metric, change: metric.to - metric.from };
  return {
    ...logged,
    from,
    to,
    params: paired(from.params, to.params).filter((param) => JSON.stringify(param.from) !== JSON.stringify(param.to)),
    metrics: paired(from.metrics, to.metrics).map(withChange),
    values,
  };
}
