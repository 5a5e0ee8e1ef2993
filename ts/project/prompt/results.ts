// The stored results as the prompt and the plan's helpers read them.
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { native } from "../../native/addon.ts";
import type { StoredValues } from "../../native/binding.d.ts";
import type { Declared, Entry, RunningAttempt } from "../../plan/attempt.ts";
import { Declaration } from "../../plan/registry.ts";
import type { Problem } from "../../protocol/errors.ts";
import type { LoadedPlan } from "../../trace/load.ts";
import { axesOf } from "../../trace/shapes.ts";
import { copyOf } from "../../values/copy.ts";
import { decode } from "../../values/index.ts";
import { defineLazily } from "../../worker/lazy-property.ts";
import { codecsOf } from "../load-in-caller.ts";
import type { OpenSurvey } from "../open-survey.ts";
import { decodeStored, inStore, openStored, type PlanCodecs, type Selection } from "../read.ts";
import { chooseRemote } from "../remote.ts";

/** Where an item of an axis comes from. */
type Item = { literal: [family: string, axis: number, index: number] } | { target: string } | { bytes: string };

/** The members of a family, each with its error if it failed. */
type Outcomes = [name: string, error: { kind: string; message: string } | null][];

/** What a command is called with. */
export interface Arguments {
  name: string;
  declaration: string;
  seed: number;
  cores: number;
  axes: [string, Item][];
  /** For a `combine`, the members of its group; for a `reduce`, the two sides. */
  parts: string[];
}

export interface Source {
  store: string;
  /** Whether the call gave parameters, so that the results are not simply the current ones. */
  hasParams: boolean;
  survey(): Promise<OpenSurvey>;
}

/** Differs after each write to the store. */
function stampOf(store: string): string {
  const folder = join(store, "db");
  try {
    return readdirSync(folder)
      .map((name) => `${name} ${statSync(join(folder, name)).size}`)
      .join();
  } catch {
    return String(Math.random());
  }
}

/** It stands in for an attempt, so that `target.value` works in whatever the prompt calls. */
export class Results implements RunningAttempt {
  readonly id: number = 0;
  readonly declaration: Declared = { index: -1, name: "the prompt" };
  readonly isOver: boolean = false;
  readonly declarations: Map<string, Declaration>;
  readonly #plan: LoadedPlan;
  readonly #source: Source;
  readonly #codecs: PlanCodecs;
  readonly #values = new Map<string, unknown>();
  #stamp?: string;
  #folder?: string;
  #files: number = 0;
  #survey?: OpenSurvey;
  /** Why there is no survey, though one was wanted. */
  #failure?: unknown;

  constructor(plan: LoadedPlan, source: Source) {
    [this.#plan, this.#source, this.#codecs] = [plan, source, codecsOf(plan)];
    this.declarations = new Map(plan.registry.declarations.map((declaration) => [declaration.name, declaration]));
  }

  /** Forgets what was read if the store has changed. Only a survey knows members' items, and it loads the plan again. */
  async refresh(needsItems: boolean): Promise<void> {
    const stamp = stampOf(this.#source.store);
    if (stamp !== this.#stamp) {
      await this.#closeSurvey();
      this.#values.clear();
      this.#stamp = stamp;
    }
    if (this.#survey || !(needsItems || this.#source.hasParams)) return;
    this.#survey = await this.#source.survey().catch((error: unknown) => void (this.#failure = error));
  }

  #ask<T>(query: string, name: string): T {
    if (!this.#survey) throw this.#failure ?? new Error(`The members of ${name} are not known here.`);
    return this.#survey.ask<T>({ query, name });
  }

  /** Whether the store has seen a target or a member of this name. */
  has(name: string): boolean {
    const isOwn = (family: string): boolean => name.startsWith(`${family}_`) && !!this.declarations.get(family)!.shape;
    return [...this.declarations.keys()].some(isOwn) && native.storeUnknown(this.#source.store, [name]) === "[]";
  }

  /** The stored names of a family's members. */
  members(family: string): string[] {
    try {
      const stored = new native.StoredValues(this.#source.store, family);
      const { parts } = JSON.parse(stored.describe()) as { parts: { name: string }[] };
      stored.close();
      return parts.map(({ name }) => name);
    } catch {
      return [];
    }
  }

  read(name: string): unknown {
    if (this.#values.has(name)) return this.#values.get(name);
    const stored = this.#open(name);
    try {
      return this.#values.set(name, decodeStored(stored, this.#codecs, this.#plan.root, this.#source.store)).get(name);
    } finally {
      stored.close();
    }
  }

  /** Brings a value here if it is still on a remote, which `read` cannot wait for. `read` tells what else is wrong. */
  async fetch(name: string): Promise<void> {
    let stored: StoredValues | undefined;
    try {
      if (!this.#values.has(name)) stored = this.#open(name);
    } catch {
      return;
    }
    await stored?.fetch(chooseRemote(this.#plan.root));
    stored?.close();
  }

  #open(name: string): StoredValues {
    const { store, hasParams } = this.#source;
    return openStored(store, name, hasParams ? this.#ask<Selection>("selection", name) : undefined);
  }

  /** For a family, those of a member that failed, or else of its first. */
  argumentsOf(name: string): Arguments {
    return this.#ask("arguments", name);
  }

  /** A member's items, each read when it is first used. */
  axes({ axes }: Arguments): Record<string, unknown> {
    const items = {};
    for (const [axis, item] of axes) defineLazily(items, axis, () => this.#item(item));
    return items;
  }

  #item(item: Item): unknown {
    if ("target" in item) return this.read(item.target);
    if ("bytes" in item)
      return decode(Buffer.from(item.bytes, "hex"), inStore(this.#plan.classes, this.#plan.root, this.#source.store));
    const [family, axis, index] = item.literal;
    const literal = (axesOf(this.declarations.get(family)!)[axis] as unknown[])[index];
    return literal instanceof Declaration ? this.read(literal.name) : copyOf(literal);
  }

  canRead(): boolean {
    return true;
  }

  value({ name }: Declared): unknown {
    return this.read(name);
  }

  *entries({ name: family }: Declared): Iterable<Entry> {
    for (const [name, error] of this.#ask<Outcomes>("members", family)) {
      if (!error) yield { name, axes: this.axes(this.argumentsOf(name)), value: this.read(name) };
    }
  }

  failures({ name: family }: Declared): unknown[] {
    return this.#ask<Outcomes>("members", family).flatMap(([name, error]) =>
      error
        ? { name, axes: this.axes(this.argumentsOf(name)), error: { kind: error.kind, message: error.message } }
        : [],
    );
  }

  /** Copies, since making the store's own files would change it. */
  paths({ name }: Declared): string[] {
    const stored = this.#open(name);
    try {
      return (JSON.parse(stored.describe()) as { parts: { size: number; encoding: string }[] }).parts.map(
        (part, at) => {
          const [bytes, file] = [
            new Uint8Array(part.size),
            this.temporaryFile(part.encoding === "custom" ? "bin" : part.encoding),
          ];
          stored.select(at);
          stored.read(bytes);
          writeFileSync(file, bytes);
          return file;
        },
      );
    } finally {
      stored.close();
    }
  }

  /** A new path that lasts as long as the prompt. */
  temporaryFile(extension: string = ""): string {
    this.#folder ??= mkdtempSync(join(tmpdir(), "rmake-repl-"));
    return join(this.#folder, ++this.#files + extension.replace(/^(?=[^.])/, "."));
  }

  track(): void {}

  warn({ message }: Problem): void {
    console.warn(message);
  }

  async close(): Promise<void> {
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
    await this.#closeSurvey();
  }

  async #closeSurvey(): Promise<void> {
    await this.#survey?.close();
    this.#survey = undefined;
  }
}
