// One try at one task: what the plan API does while it runs.
import { getEventListeners } from "node:events";
import type { Desk } from "../native/binding.d.ts";
import type { RunningAttempt } from "../plan/attempt.ts";
import type { Declaration } from "../plan/registry.ts";
import type { Failure } from "../protocol/events.ts";
import { readable } from "../trace/failure.ts";
import type { LoadedPlan } from "../trace/load.ts";
import type { Inputs } from "./inputs.ts";
import type { MemoInputs } from "./memo-inputs.ts";
import { header, Opened, Source } from "./scratch.ts";

/** What a worker has for all its tasks. */
export interface WorkerContext {
  desk: Desk;
  plan: LoadedPlan;
  inputs: Inputs;
  memoInputs?: MemoInputs;
}

interface Description {
  name: string;
  attempt: number;
  cores: number;
  seed: number;
  /** Each axis, and whether it is inherited. */
  axes: [string, boolean][];
}

export class Attempt implements RunningAttempt {
  readonly id: number = header[3];
  readonly worker: WorkerContext;
  readonly declaration: Declaration;
  readonly action: number = header[1];
  /** For a slice, the axis to cut. For a trigger, 1 if its condition is not to be asked. */
  readonly axis: number = header[2];
  readonly step: number = header[3];
  readonly parts: number = header[4];
  isOver: boolean = false;
  onLate?: (failure: Failure) => void;
  hasFailed: boolean = false;
  #description?: Description;
  #values?: Map<Declaration, unknown>;
  #controller?: AbortController;

  /** For the task that the core has just put into the header. */
  constructor(worker: WorkerContext) {
    this.worker = worker;
    this.declaration = worker.plan.registry.declarations[header[0]];
  }

  /** The desk, for as long as it is this attempt's. */
  get desk(): Desk {
    if (this.isOver) throw new Error(`The command of ${this.declaration.name} has already ended.`);
    return this.worker.desk;
  }

  get description(): Description {
    return (this.#description ??= JSON.parse(this.desk.describe()!) as Description);
  }

  /** Lets go of its inputs. Work that it left behind may keep the attempt itself alive. */
  end(): void {
    this.isOver = true;
    this.#values = undefined;
  }

  canRead({ index }: Declaration): boolean {
    return this.worker.inputs.open(Source.Target, index) !== Opened.Unknown;
  }

  value(declaration: Declaration): unknown {
    const known = (this.#values ??= new Map()).get(declaration) as unknown;
    if (known !== undefined) return known;
    this.#open(declaration);
    const value = this.worker.inputs.opened();
    this.#values.set(declaration, value);
    return value;
  }

  entries(declaration: Declaration): Iterable<{ name: string; axes: unknown; value: unknown }> {
    this.#open(declaration);
    const [family, count] = [header[1], header[2]];
    const { inputs } = this.worker;
    const names = this.desk.memberAxes(family);
    this.desk.observe("entries", declaration.name);
    const entry = (member: number): { name: string; axes: unknown; value: unknown } => ({
      name: this.desk.memberName(family, member)!,
      axes: inputs.axesOf({ family, member }, names),
      value: inputs.get(Source.Member, family, member),
    });
    return {
      *[Symbol.iterator]() {
        for (let member = 0; member < count; member++) yield entry(member);
      },
    };
  }

  #open({ index, name }: Declaration): void {
    void this.desk;
    const opened = this.worker.inputs.open(Source.Target, index);
    if (opened === Opened.Unbuilt) throw new Error(`${name} is not built yet.`);
    if (opened !== Opened.Unknown) return;
    throw new Error(
      `"${this.description.name}" read the value of "${name}", but its code does not show that it depends on it.\n` +
        `Mention ${name} in its command, outside ignore() and noDeps().`,
    );
  }

  track(path: string, isOutput: boolean): void {
    try {
      this.desk.track(path, isOutput);
      const hash = !isOutput && this.worker.memoInputs && this.desk.inputHash(path);
      if (hash) this.worker.memoInputs!.noteFile(path, hash);
    } catch (error) {
      throw readable(error);
    }
  }

  get seed(): number {
    this.desk.observe("seed", "");
    return this.description.seed;
  }

  get signal(): AbortSignal {
    if (!this.isOver) this.desk.listen();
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
