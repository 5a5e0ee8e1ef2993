// Gives the prompt what one command would get.
import { Tag } from "../../loader/tags.ts";
import { native } from "../../native/addon.ts";
import type { Declaration } from "../../plan/registry.ts";
import type { Context } from "../../plan/types.ts";
import { generator } from "../../worker/random.ts";
import { isName } from "./complete.ts";
import { compile, run } from "./evaluate.ts";
import type { Arguments, Results } from "./results.ts";
import type { Scope } from "./scope.ts";

export class Replay {
  /** The target or member. */
  readonly name: string;
  /** The names that it adds. */
  readonly added: string[] = [];
  readonly #given: Arguments;
  readonly #declaration: Declaration;
  readonly #results: Results;

  constructor(results: Results, name: string) {
    this.#results = results;
    this.#given = results.argumentsOf(name);
    this.#declaration = results.declarations.get(this.#given.declaration)!;
    this.name = this.#given.name;
  }

  /** Adds the variables that the command closes over, its items and context, and its parameters by their own names. */
  async enter(scope: Scope): Promise<void> {
    const { command, shape } = this.#declaration;
    const [axes, context] = [this.#results.axes(this.#given), this.#context()];
    scope.isReplay = true;
    const closed = this.#addClosure(scope);
    const add = (name: string, get: () => unknown): void => {
      if (closed.has(name) || !isName(name)) return;
      scope.define(name, get);
      this.added.push(name);
    };
    for (const axis of Object.keys(axes)) add(axis, () => axes[axis]);
    add("context", () => context);
    Math.random = generator(context.seed);

    const parts = this.#given.parts.map((part) => this.#results.read(part));
    const byVerb = { map: [axes, context], cross: [axes, context], combine: [parts, axes, context], reduce: parts };
    const pattern = Tag.site(command) && native.parameterPattern(String(command));
    const entry = compile(`const ${pattern ?? "[]"} = $arguments`);
    if (entry.type !== "script") return;
    Object.defineProperty(scope.object, "$arguments", { value: shape ? byVerb[shape.verb] : [context] });
    scope.prepare(entry.declared, []);
    this.added.push(...entry.declared.filter((name) => !this.added.includes(name)));
    await run(entry.code, scope.object);
  }

  #addClosure(scope: Scope): Set<string> {
    const { command } = this.#declaration;
    const [site, names] = [Tag.site(command), new Set<string>()];
    for (const { labels, slot, global } of site?.captures ?? []) {
      if (slot === undefined || global || !isName(labels[0])) continue;
      scope.defineVariable(labels[0], () => Tag.reader(command)(slot));
      names.add(labels[0]);
    }
    return names;
  }

  #context(): Context {
    const { name, seed, cores } = this.#given;
    const file = (extension?: string): string => this.#results.temporaryFile(extension);
    const [meta, { signal }] = [this.#declaration.options?.meta ?? {}, new AbortController()];
    return { name, seed, attempt: 1, cores, meta, signal, progress() {}, file };
  }
}
