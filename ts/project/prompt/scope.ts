// The names that the prompt has.
import { Declaration } from "../../plan/registry.ts";
import { isName } from "./complete.ts";
import type { Results } from "./results.ts";

/** Completion offers the members of families up to this size. */
const MOST_MEMBERS = 1000;

export class Scope {
  /** What an entry runs in. */
  readonly object: Record<string, unknown> = Object.create(null);
  /** Whether a command is being replayed, whose `target.value` always means the target's value. */
  isReplay: boolean = false;
  readonly #results: Results;
  /** The names that stand for a stored value, each with its target's name. */
  readonly #targets = new Map<string, string>();
  #last: unknown;

  constructor(results: Results, importFrom: (specifier: unknown) => Promise<object>) {
    this.#results = results;
    const $target = (name: string, part: string, get: () => unknown): unknown => this.holderOf(name, part, get);
    for (const [name, value] of Object.entries({ $scope: this.object, $import: importFrom, $target })) {
      Object.defineProperty(this.object, name, { value });
    }
    this.set("read", (name: string) => results.read(String(name)));
  }

  set(name: string, value: unknown): void {
    this.#targets.delete(name);
    Object.defineProperty(this.object, name, { value, writable: true, configurable: true, enumerable: true });
  }

  /** Makes a value `_`, unless the plan or the user has given that name another meaning, as with lodash. */
  remember(answer: unknown): void {
    if (!("_" in this.object) || Object.is(this.object._, this.#last)) this.set("_", (this.#last = answer));
  }

  /** Gives `name` the value that `get` has whenever it is used, until something is assigned to it. */
  define(name: string, get: () => unknown): void {
    const set = (value: unknown): void => this.set(name, value);
    this.#targets.delete(name);
    Object.defineProperty(this.object, name, { get, set, configurable: true, enumerable: true });
  }

  defineTarget(name: string, target: string = name): void {
    this.define(name, () => this.#results.read(target));
    this.#targets.set(name, target);
  }

  /** Adds a variable of the plan. One that holds a target stands for its value. */
  defineVariable(name: string, get: () => unknown): void {
    const value = get();
    if (value instanceof Declaration) this.defineTarget(name, value.name);
    else this.define(name, get);
  }

  /** Makes room for what an entry declares, and finds the members that it names. */
  prepare(declared: string[], used: string[]): void {
    for (const name of declared) if (!(name in this.object)) this.set(name, undefined);
    for (const name of used) if (!(name in this.object) && this.#results.has(name)) this.defineTarget(name);
  }

  /** Fetches the values that these names stand for from the remote, if that is where they are. */
  async fetch(names: string[]): Promise<void> {
    for (const target of names.flatMap((name) => this.#targets.get(name) ?? [])) await this.#results.fetch(target);
  }

  /** What `name.part` reads from, so that a command's own lines work: the target, unless its value has that part. */
  holderOf(name: string, part: string | undefined, get: () => unknown): unknown {
    const target = this.#targets.get(name);
    if (target === undefined || part === undefined) return get();
    const holder = this.#results.declarations.get(target) ?? { name: target, value: get() };
    if (part === "entries" || part === "failures") return (holder as Declaration).isFamily ? holder : get();
    if (!(part in holder)) return get();
    if (this.isReplay) return holder;
    const value = get();
    return value !== null && value !== undefined && part in Object(value) ? value : holder;
  }

  names(): string[] {
    const families = [...this.#results.declarations.values()].filter(({ isFamily }) => isFamily);
    const members = families.flatMap(({ name }) => this.#results.members(name).slice(0, MOST_MEMBERS));
    return [...Object.keys(this.object), ...members.filter(isName)];
  }
}
