import { types } from "node:util";
import { explain, ValueError } from "./error.ts";
import { constructorOf } from "./kinds.ts";
import { ObjectNumbers } from "./numbering.ts";
import { arrayKeys, refuseSymbols } from "./properties.ts";
import { Refusal } from "./refusal.ts";
import { tableKindOf } from "./tables/recognise.ts";

const ACTION = "store the value as JSON";
const REMEDY = "It would not read back. Convert it, or choose another `format`: the default one keeps more.";

/** A value as JSON text. Throws a `ValueError` for anything that `JSON.parse` would not give back. */
export function encodeJson(value: unknown): Uint8Array {
  try {
    const { negativeZero } = survey(value);
    const text = JSON.stringify(value);
    return Buffer.from(negativeZero ? stringifySigned(value) : text);
  } catch (error) {
    if (error instanceof Refusal) throw explain(error, value, ACTION, REMEDY);
    const fault = error instanceof RangeError ? "too large or too deeply nested" : "circular";
    throw new ValueError(`Cannot ${ACTION}: it is ${fault}. The default \`format\` can hold it.`);
  }
}

/** The value of JSON text. */
export function decodeJson(bytes: Uint8Array): unknown {
  return JSON.parse(new TextDecoder().decode(bytes));
}

/** Refuses what JSON cannot hold, cycles apart. */
function survey(root: unknown): { negativeZero: boolean } {
  const seen = new ObjectNumbers();
  const pending = [root];
  let negativeZero = false;
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value === "object") {
      if (value !== null && seen.meet(value) === undefined) pushParts(value, pending);
    } else if (typeof value === "number" ? !Number.isFinite(value) : value === undefined) {
      throw new Refusal(value, String(value));
    } else if (typeof value === "function" || typeof value === "symbol" || typeof value === "bigint") {
      throw new Refusal(value, `a ${typeof value}`);
    }
    negativeZero ||= Object.is(value, -0);
  }
  return { negativeZero };
}

function pushParts(object: object, pending: unknown[]): void {
  if (tableKindOf(object)) throw new Refusal(object, "a table");
  if (types.isProxy(object)) throw new Refusal(object, "a Proxy");
  const prototype = Object.getPrototypeOf(object);
  if (prototype !== (Array.isArray(object) ? Array.prototype : Object.prototype)) {
    const name = prototype && constructorOf(prototype)?.name;
    throw new Refusal(object, name ? `an instance of ${name}` : "not a plain object");
  }
  refuseSymbols(object);
  if (Array.isArray(object)) return pushItems(object, pending);
  for (const key of Object.getOwnPropertyNames(object)) {
    const property = Object.getOwnPropertyDescriptor(object, key)!;
    if (!("value" in property)) throw new Refusal(object, "a getter or setter", key);
    if (!property.enumerable) throw new Refusal(object, "not enumerable", key);
    pending.push(property.value);
  }
}

function pushItems(array: unknown[], pending: unknown[]): void {
  for (let i = 0; i < array.length; i++) {
    if (!(i in array)) throw new Refusal(array, "a hole in an array", String(i));
    pending.push(array[i]);
  }
  const [extra] = arrayKeys(array, array.length);
  if (extra !== undefined) throw new Refusal(array, "a named property of an array", extra);
}

/** JSON has `-0`, and `JSON.parse` reads it, but `JSON.stringify` writes `0`. */
function stringifySigned(value: unknown): string {
  if (Object.is(value, -0)) return "-0";
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(stringifySigned).join(",")}]`;
  const members = Object.entries(value).map(([key, part]) => `${JSON.stringify(key)}:${stringifySigned(part)}`);
  return `{${members.join(",")}}`;
}
