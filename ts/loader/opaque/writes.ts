// An opaque object may hold plain data that the project also holds. This notes when the project last wrote to each.
import { Module } from "node:module";
import { types } from "node:util";
import { eachShown } from "../objects.ts";
import type { Digester } from "./digest.ts";
import type { Group, History } from "./operation.ts";
import type { Owners } from "./owners.ts";
import type { PackageState } from "./package-state.ts";

const methods = (prototype: object, names: string): unknown[] =>
  names.split(" ").map((name) => Reflect.get(prototype, name));

/** The language's methods that put their arguments into a collection, and call none of them. */
export const STORING: ReadonlySet<unknown> = new Set([
  ...methods(Array.prototype, "push unshift splice fill concat includes indexOf"),
  ...methods(Map.prototype, "set get has delete"),
  ...methods(Set.prototype, "add has delete"),
]);

const CHANGING: ReadonlySet<unknown> = new Set([
  ...methods(Array.prototype, "push pop shift unshift splice sort reverse fill copyWithin"),
  ...methods(Map.prototype, "set delete clear"),
  ...methods(Set.prototype, "add delete clear"),
]);

/** Whether one of the language's methods may change its own object. */
export function mayChange(holder: object, method: unknown): boolean {
  return CHANGING.has(method) || ArrayBuffer.isView(holder) || types.isDate(holder);
}

export class Writes {
  /** The keys that the project has written on Node's and the language's own objects. */
  readonly patched: Map<object, Set<unknown>> = new Map();
  readonly #owners: Owners;
  readonly #digester: Digester;
  readonly #times = new WeakMap<object, number>();
  #last = -1;

  constructor(owners: Owners, digester: Digester) {
    this.#digester = digester;
    this.#owners = owners;
  }

  note(object: object): void {
    if (this.#owners.clock === 0) return;
    this.#times.set(object, (this.#last = this.#owners.clock++));
    this.#digester.written(object);
  }

  notePatch(builtIn: object, key?: unknown): void {
    this.patched.set(builtIn, (this.patched.get(builtIn) ?? new Set()).add(key));
  }

  /** The plain objects that a group was given, gave or shows, and that the project wrote to afterwards. */
  changedIn({ members, shared }: Group, state: PackageState): object[] {
    const withHidden = ({ object, since }: History): [object, number][] => {
      // Reading what an object hides is slow, and it may be one of a million.
      const isRead = since <= this.#last && (typeof object !== "function" || this.#owners.roots.has(object));
      const hidden = isRead ? state.hiddenIn(object).filter((each) => this.#isFollowed(each)) : [];
      return [object, ...hidden].map((each) => [each, since]);
    };
    const starts = [...members.flatMap(withHidden), ...shared];
    const [changed, seen] = [[] as object[], new Set<object>()];
    for (const [start, since] of starts.filter(([, time]) => time <= this.#last).sort((a, b) => a[1] - b[1])) {
      const queue = seen.has(start) ? [] : [start];
      seen.add(start);
      for (const object of queue) {
        if ((this.#times.get(object) ?? -1) >= since) changed.push(object);
        eachShown(object, (inner) => {
          if (!this.#isFollowed(inner) || seen.has(inner)) return;
          seen.add(inner);
          queue.push(inner);
        });
      }
    }
    return changed;
  }

  #isFollowed(value: unknown): value is object {
    return typeof value === "object" && value !== null && !(value instanceof Module) && !this.#owners.known(value);
  }
}
