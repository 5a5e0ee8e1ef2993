// One try of one task. All that belongs to it hangs from here, and the engine knows it by its id.
import { getEventListeners } from "node:events";
import type { WorkerSession } from "../native/binding.d.ts";
import { type Observation, observationIfAny, observationOf } from "../observe/index.ts";
import { toCore } from "../native/json.ts";
import type { Entry, RunningAttempt } from "../plan/attempt.ts";
import type { Declaration } from "../plan/registry.ts";
import type { Problem } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { Inputs, type PlanInputs } from "./inputs.ts";
import type { MemoInputs, MemoUse, Reader } from "./memos/index.ts";
import { generator } from "./random.ts";
import { header, Opened, Source } from "./scratch.ts";

/** What a worker has for all its attempts. */
export interface WorkerContext {
  session: WorkerSession;
  plan: LoadedPlan;
  inputs: PlanInputs;
  memos?: MemoInputs;
}

/** What the engine tells of an attempt when it is asked. Most commands need none of it. */
interface Description {
  name: string;
  attempt: number;
  cores: number;
  seed: number;
  /** Each axis, and whether it is inherited. */
  axes: [string, boolean][];
}

export class Attempt implements RunningAttempt, Reader {
  readonly action: number = header[1];
  /** For a slice, the axis to cut. For a trigger, 1 if its condition is not to be asked. */
  readonly axis: number = header[2];
  readonly id: number = header[3];
  readonly parts: number = header[4];
  readonly sharing: number = header[5];
  readonly worker: WorkerContext;
  readonly declaration: Declaration;
  readonly inputs: Inputs;
  /** What it has read through memos and may put into them, if the plan has any. */
  memos?: MemoUse;
  /** A member's items. */
  items: unknown;
  isOver: boolean = false;
  hasFailed: boolean = false;
  /** Hears, in the run's place, of an error in work that the command left behind. */
  onLate?: (failure: Failure) => void;
  /** Ends the wait for an async command. */
  onEnd?: () => void;
  #description?: Description;
  #values?: Map<Declaration, unknown>;
  #controller?: AbortController;
  #random?: () => number;

  /** For the task that the engine has just put into the header. */
  constructor(worker: WorkerContext) {
    this.worker = worker;
    this.declaration = worker.plan.registry.declarations[header[0]];
    this.inputs = new Inputs(worker.session, worker.inputs, this.id);
  }

  /** The worker's session, for as long as this attempt is open. */
  get session(): WorkerSession {
    if (this.isOver) throw new Error(`The command of ${this.declaration.name} has already ended.`);
    return this.worker.session;
  }

  get description(): Description {
    return (this.#description ??= JSON.parse(this.session.describe(this.id)!) as Description);
  }

  /** Lets go of its inputs. Work that it left behind may keep the attempt itself alive. */
  end(): void {
    this.isOver = true;
    this.onEnd?.();
    this.#values = this.onEnd = this.memos = this.items = undefined;
  }

  canRead({ index }: Declaration): boolean {
    return this.inputs.open(Source.Target, index) !== Opened.Unknown;
  }

  value(declaration: Declaration): unknown {
    const known = this.#values?.get(declaration);
    if (known !== undefined) return known;
    this.#open(declaration);
    const value = this.inputs.opened();
    (this.#values ??= new Map()).set(declaration, value);
    return value;
  }

  paths(declaration: Declaration): string[] {
    this.#open(declaration);
    const [family, length] = declaration.isFamily ? [header[1], header[2]] : [null, 1];
    return Array.from({ length }, (_, member) => this.session.valuePath(this.id, declaration.index, family, member));
  }

  entries(declaration: Declaration): Iterable<Entry> {
    this.#open(declaration);
    const [family, count] = [header[1], header[2]];
    const { id, inputs } = this;
    const names = this.session.memberAxes(id, family);
    this.session.observe(id, "entries", declaration.name);
    const entry = (member: number): Entry => ({
      name: this.session.memberName(id, family, member)!,
      axes: inputs.axesOf(family, member, names),
      value: inputs.get(Source.Member, family, member),
    });
    return {
      *[Symbol.iterator]() {
        for (let member = 0; member < count; member++) yield entry(member);
      },
    };
  }

  failures(declaration: Declaration): unknown[] {
    this.#open(declaration);
    const [family, count, leftOut] = [header[1], header[2], header[3]];
    const { id, inputs, session } = this;
    const names = session.memberAxes(id, family);
    session.observe(id, "entries", `${declaration.name}.failures`);
    return Array.from({ length: leftOut }, (_, at) => {
      const { kind, message } = JSON.parse(session.memberFailure(id, family, count + at)!) as Failure;
      const [name, axes] = [session.memberName(id, family, count + at), inputs.axesOf(family, count + at, names)];
      return { name, axes, error: { kind, message } };
    });
  }

  #open({ index, name }: Declaration): void {
    if (this.isOver) throw new Error(`${name} was read after the command of ${this.declaration.name} had ended.`);
    const opened = this.inputs.open(Source.Target, index);
    if (opened === Opened.Unbuilt) throw new Error(`${name} is not built yet.`);
    if (opened !== Opened.Unknown) return;
    throw new Error(
      `"${this.description.name}" read the value of "${name}", but its code does not show that it depends on it.\n` +
        `Mention ${name} in its command, outside ignore() and noDeps().`,
    );
  }

  track(path: string, isOutput: boolean): void {
    this.session.track(this.id, path, isOutput);
    const hash = !isOutput && this.memos && this.session.inputHash(this.id, path);
    if (hash) this.memos!.reads.marked.set(path, hash);
  }

  warn(problem: Problem): void {
    this.session.warn(this.id, toCore(problem));
  }

  readEnv(name: string): void {
    if (this.worker.plan.registry.secrets.has(name)) return;
    this.session.observeEnv(this.id, name, process.env[name]);
    this.memos?.reads.variables.add(name);
  }

  values(): Iterable<unknown> {
    return this.#values?.values() ?? [];
  }

  observation(): Observation | undefined {
    return observationIfAny(this);
  }

  inheritAccess(from: Observation, place: number): void {
    observationOf(this).log.inherit(from.log, [place]);
  }

  inheritMarked(path: string, hash: string): void {
    this.session.inheritInput(this.id, path, hash);
    this.memos?.reads.marked.set(path, hash);
  }

  /** Makes it depend on the files and variables that went into the opaque objects it can reach. Call it before its command. */
  useTopLevel(): void {
    const { loadInputs, sharedData, loader } = this.worker.plan;
    sharedData.before(this.declaration);
    if (!loadInputs) return;
    const { files, variables } = loadInputs(this.declaration);
    for (const name of variables) this.session.observeEnv(this.id, name, process.env[name]);
    for (const { place } of files) this.inheritAccess(loader.recording.options.observation!, place);
  }

  /** Warns if data of the top level has been changed. Call it before giving its result. */
  checkTopLevel(): void {
    for (const problem of this.worker.plan.sharedData.after()) this.session.warn(this.id, JSON.stringify(problem));
  }

  /** Makes it depend on what was read for the entries that it took from memos. Call it before giving its result. */
  inheritFromMemos(): void {
    if (this.memos) for (const input of this.worker.memos!.inherited(this.memos)) input.giveTo(this);
  }

  /** Tells the engine which files it has used. Call it last, before giving its result or its failure. */
  reportFiles(): void {
    const observation = observationIfAny(this);
    if (!observation || observation.isOver) return;
    observation.end();
    this.session.takeFileLog(this.id, observation.log);
  }

  get seed(): number {
    this.session.observe(this.id, "seed", "");
    return this.description.seed;
  }

  /** The next number of its own sequence. */
  random(): number {
    return (this.#random ??= generator(this.seed))();
  }

  get signal(): AbortSignal {
    this.worker.session.listen(this.id);
    return (this.#controller ??= new AbortController()).signal;
  }

  get awaitsAbort(): boolean {
    const signal = this.#controller?.signal;
    return signal?.aborted === false && getEventListeners(signal, "abort").length > 0;
  }

  abort(reason: Error): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }
}
