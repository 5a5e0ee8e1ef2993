// The texts among a call's arguments that may hold paths. They tell whose file an addon or a Worker is reading.
import { types } from "node:util";

const NONE: readonly string[] = [];
const MAX_DEPTH = 3;
/** Anything longer is data. */
const MAX_ITEMS = 1000;
const MAX_LENGTH = 1 << 16;

export function textsIn(args: unknown[]): readonly string[] {
  let found: string[] | undefined;
  for (const arg of args) found = collect(arg, found, 0);
  return found ?? NONE;
}

function collect(value: unknown, found: string[] | undefined, depth: number): string[] | undefined {
  if (typeof value === "string") {
    if (value.length < MAX_LENGTH && /[./\\]/.test(value)) (found ??= []).push(value);
  } else if (typeof value === "object" && value !== null && depth < MAX_DEPTH && !types.isProxy(value)) {
    const isPlain = Array.isArray(value)
      ? value.length <= MAX_ITEMS
      : Object.getPrototypeOf(value) === Object.prototype;
    for (const key of isPlain ? Object.keys(value) : NONE) {
      found = collect(Object.getOwnPropertyDescriptor(value, key)!.value, found, depth + 1);
    }
  }
  return found;
}
