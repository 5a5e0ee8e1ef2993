import { types } from "node:util";

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const MAX_STEPS = 24;

interface Trail {
  value: unknown;
  step: string;
  parent?: Trail;
}

/** How code would reach the property `key`: `.name`, `[2]` or `["a b"]`. */
export function step(key: string | symbol): string {
  if (typeof key === "symbol" || /^(0|[1-9]\d*)$/.test(key)) return `[${String(key)}]`;
  return IDENTIFIER.test(key) ? `.${key}` : `[${quote(key)}]`;
}

/** The shortest path from `root` to `wanted`, found without running a getter. */
export function pathTo(root: unknown, wanted: unknown): string | undefined {
  if (Object.is(root, wanted)) return "";
  const queue: Trail[] = [{ value: root, step: "" }];
  const seen = new WeakSet<object>();
  for (const parent of queue) {
    const holder = parent.value;
    if (typeof holder !== "object" || holder === null || seen.has(holder)) continue;
    seen.add(holder);
    for (const [value, label] of childrenOf(holder)) {
      if (Object.is(value, wanted)) return spell({ value, step: label(), parent });
      if (typeof value === "object") queue.push({ value, step: label(), parent });
    }
  }
  return undefined;
}

function* childrenOf(holder: object): Generator<[unknown, () => string]> {
  if (types.isProxy(holder) || (types.isTypedArray(holder) && holder.length > 1e6)) return;
  let index = 0;
  if (types.isMap(holder)) {
    for (const [key, value] of Map.prototype.entries.call(holder)) {
      yield [key, () => `.keys()[${index}]`];
      yield [value, () => lookup(key, index)];
      index++;
    }
  } else if (types.isSet(holder)) {
    for (const value of Set.prototype.values.call(holder)) {
      yield [value, () => `.values()[${index}]`];
      index++;
    }
  }
  for (const key of Object.getOwnPropertyNames(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, key)!;
    if ("value" in property) yield [property.value, () => step(key)];
  }
}

function lookup(key: unknown, index: number): string {
  if (typeof key === "string") return `.get(${quote(key)})`;
  return typeof key === "number" ? `.get(${key})` : `.values()[${index}]`;
}

function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

function spell(end: Trail): string {
  const steps: string[] = [];
  for (let trail: Trail | undefined = end; trail; trail = trail.parent) steps.push(trail.step);
  steps.reverse();
  if (steps.length > MAX_STEPS) steps.splice(MAX_STEPS / 2, steps.length - MAX_STEPS, " … ");
  return steps.join("");
}
