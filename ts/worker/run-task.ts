// Calls the user's function for each kind of task, and answers the engine with the result.
import { native } from "../native/addon.ts";
import { toCore } from "../native/json.ts";
import type { AnyOptions, Declaration } from "../plan/registry.ts";
import { shown } from "../plan/rules.ts";
import { type AnyFormat, type ClassTable, encode, encodeAs, ValueError, visibleHash } from "../values/index.ts";
import { triggerOf } from "../trace/settings.ts";
import type { Attempt } from "./attempt.ts";
import { contextOf } from "./context.ts";
import { describeMembers, hashOfKey } from "./describe.ts";
import { defineLazily, readLazyProperties } from "./lazy-property.ts";
import { Action, Source } from "./scratch.ts";
import { slice } from "./slice.ts";

type Callable = (...args: unknown[]) => unknown;

const LONGEST_PATH = 4096;

const axesByFamily = new WeakMap<Declaration, [string, boolean][]>();

/** Most commands are not async, and those finish without a turn of the event loop. */
export function runTask(attempt: Attempt): Promise<void> | void {
  switch (attempt.action) {
    case Action.Command:
      return storeWhenReady(attempt, callCommand(attempt));
    case Action.Join:
      return storeWhenReady(attempt, callJoin(attempt));
    case Action.Trigger:
      return evaluateTrigger(attempt);
    case Action.Slice:
      return slice(attempt);
    default:
      return describeMembers(attempt);
  }
}

function partsOf({ inputs, parts }: Attempt): unknown[] {
  return Array.from({ length: parts }, (_, part) => inputs.get(Source.Part, part));
}

/** An inherited item counts as a dependency only once it is read. */
function argsOf(attempt: Attempt): object {
  const { declaration, inputs } = attempt;
  let axes = axesByFamily.get(declaration);
  if (!axes) axesByFamily.set(declaration, (axes = attempt.description.axes));
  const args: Record<string, unknown> = {};
  for (let axis = 0; axis < axes.length; axis++) {
    const [name, isInherited] = axes[axis];
    if (isInherited || name === "__proto__") defineLazily(args, name, () => inputs.get(Source.Axis, axis));
    else args[name] = inputs.get(Source.Axis, axis);
  }
  return (attempt.items = args);
}

function callCommand(attempt: Attempt): unknown {
  const [command, shape] = [attempt.declaration.command as Callable, attempt.declaration.shape];
  if (shape === undefined) return command(contextOf(attempt, command.length > 0));
  return shape.verb === "combine"
    ? command(partsOf(attempt), argsOf(attempt), contextOf(attempt, command.length > 2))
    : command(argsOf(attempt), contextOf(attempt, command.length > 1));
}

function callJoin(attempt: Attempt): unknown {
  const [join, parts] = [attempt.declaration.command as Callable, partsOf(attempt)];
  return parts.length === 1 ? parts[0] : join(parts[0], parts[1]);
}

function storeWhenReady(attempt: Attempt, result: unknown): Promise<void> | void {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function")
    return storeWhenWritten(attempt, result);
  return Promise.resolve(result).then((value) => storeWhenWritten(attempt, value));
}

function storeWhenWritten(attempt: Attempt, value: unknown): Promise<void> | void {
  const writes = attempt.observation()?.writesDone();
  return writes ? writes.then(() => store(attempt, value)) : store(attempt, value);
}

/** A result may hold items that were never read. They are looked for only once the encoder has refused one. */
function store(attempt: Attempt, value: unknown): Promise<void> | void {
  const retry = (error: unknown): Promise<void> | void => {
    if (!(error instanceof ValueError) || !readLazyProperties(value)) throw error;
    return storeEncoded(attempt, value);
  };
  try {
    return (storeEncoded(attempt, value) as Promise<void> | undefined)?.catch(retry);
  } catch (error) {
    return retry(error);
  }
}

function storeEncoded(attempt: Attempt, value: unknown): Promise<void> | void {
  const { declaration, worker } = attempt;
  const options = declaration.options;
  const classes = attempt.inputs.valueContext();
  attempt.inheritFromMemos();
  attempt.checkTopLevel();
  passOnInputs(attempt, value);
  const answer = (chunks: Uint8Array[], visible?: string): void => {
    const met = classes.met();
    attempt.reportFiles();
    // Such a file is made only when `.path` is read, so a value that names it holds only while it is there.
    classes.valueFiles?.forEach((path) => attempt.session.track(attempt.id, path, false));
    classes.usedCodecs?.forEach(({ codec }) => attempt.session.observe(attempt.id, "codec", codec.name));
    if (chunks.length === 1 && !met && !visible) attempt.session.builtPlain(attempt.id, chunks[0]);
    else attempt.session.built(attempt.id, chunks, toCore({ visible, classes: met }));
  };
  // The inner joins of a `reduce` must pass on every change, or the last would miss one.
  const isWhole = attempt.action !== Action.Join || attempt.description.name === declaration.name;
  const visible = options && isWhole ? visibleOf(value, options, classes) : undefined;
  if (options?.format === undefined) return answer(encode(value, classes), visible);
  return encodeAs(options.format as AnyFormat, value, worker.plan.root).then((chunks) => answer(chunks, visible));
}

/** A result that is the path of an input or of a file in one, or an array of such paths, stands for those files. */
function passOnInputs({ id, session }: Attempt, value: unknown): void {
  if (typeof value !== "string" && !Array.isArray(value)) return;
  const paths: unknown[] = typeof value === "string" ? [value] : value;
  for (let at = 0; at < paths.length; at++) {
    const path = paths[at];
    if (typeof path !== "string" || path.length > LONGEST_PATH || !session.passOn(id, path)) return;
  }
}

function visibleOf(value: unknown, { hash, digits, zapsmall }: AnyOptions, classes: ClassTable): string | undefined {
  if (!hash && digits === undefined && zapsmall === undefined) return undefined;
  const part = hash ? hash(value) : value;
  if (part instanceof Promise) throw new ValueError("Its `hash` option gave a promise. It cannot be async.");
  // A mistyped key or a missing `return` would hide every change from dependents.
  if (part === undefined && value !== undefined) {
    throw new ValueError(
      "Its `hash` option gave undefined. Return the part that dependents should see, or null for none.",
    );
  }
  return visibleHash(part, { digits, zapsmall }, classes);
}

async function evaluateTrigger(attempt: Attempt): Promise<void> {
  const { config } = attempt.worker.plan;
  const { condition, change } = triggerOf(attempt.declaration.options, config);
  const isAsked = typeof condition === "function" && attempt.axis === 0;
  const verdict: unknown = isAsked ? await condition() : undefined;
  if (isAsked && typeof verdict !== "boolean") {
    throw new ValueError(`Its trigger's condition must give true or false, but gave ${shown(verdict)}.`);
  }
  const changed = change && native.hashChunks(encode(await change(), attempt.inputs.valueContext()));
  const { options, isFamily } = attempt.declaration;
  const key = options?.key && !isFamily ? hashOfKey(await options.key(undefined), attempt) : undefined;
  attempt.inheritFromMemos();
  attempt.reportFiles();
  attempt.session.triggered(attempt.id, verdict as boolean | undefined, changed, key);
}
