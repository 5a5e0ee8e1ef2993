// Reads what is given for a parameter as the type of its fallback.
import { isRecord } from "./rules.ts";

const NUMBER = /^[+-]?(?:(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[+-]?\d+)?|Infinity)$/i;
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;
const FLAGS: Record<string, boolean> = {
  true: true,
  yes: true,
  on: true,
  1: true,
  false: false,
  no: false,
  off: false,
  0: false,
};

/** A value that does not have its parameter's type. `path` leads to the wrong part of it. */
export class Mismatch extends Error {
  readonly expected: string;
  readonly found: unknown;
  readonly path: string;
  readonly hint?: string;

  constructor(expected: string, found: unknown, path: string, hint?: string) {
    super(`must be ${expected}`);
    [this.expected, this.found, this.path, this.hint] = [expected, found, path, hint];
  }
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return "none";
  return value instanceof Date ? "date" : Array.isArray(value) ? "array" : typeof value;
}

/** A parameter's value as JSON. What JSON lacks becomes the text that `readAs` reads back. */
export function paramJson(value: unknown): string {
  const isLacking = (part: unknown): boolean =>
    typeof part === "bigint" || (typeof part === "number" && !Number.isFinite(part));
  return JSON.stringify(value ?? null, (_, part: unknown) => (isLacking(part) ? String(part) : part));
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function readNumber(text: string): number | undefined {
  const number = NUMBER.test(text) ? Number(text.replaceAll("_", "")) : NaN;
  // An id of twenty digits would silently become another.
  const isRounded = /^[+-]?[\d_]+$/.test(text) && !Number.isSafeInteger(number);
  return Number.isNaN(number) || isRounded ? undefined : number;
}

/** Without a zone it is UTC, so that every machine reads the same moment. */
function readDate(text: string): Date | undefined {
  const [, day, time = "00:00", zone = "Z"] = DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  return !Number.isNaN(+date) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

function readArray(fallback: unknown[], given: unknown, path: string): unknown[] | undefined {
  const isJson = typeof given === "string" && given.startsWith("[");
  const listed = (text: string): string[] => (text === "" ? [] : text.split(",").map((item) => item.trim()));
  const items = typeof given !== "string" ? given : isJson ? parsed(given) : listed(given);
  if (!Array.isArray(items)) return undefined;
  const isAlike = fallback.length > 0 && fallback.every((item) => kindOf(item) === kindOf(fallback[0]));
  if (isAlike) return items.map((item, at) => readAs(fallback[0], item, `${path}[${at}]`));
  return typeof given === "string" && !isJson ? items.map(parsed) : items;
}

/** Keys take the fallback's order, so that equal objects give equal fingerprints. */
function readObject(fallback: Record<string, unknown>, given: unknown, path: string): object | undefined {
  const object = typeof given === "string" ? parsed(given) : given;
  if (!isRecord(object)) return undefined;
  const shared = Object.keys(fallback).filter((key) => Object.hasOwn(object, key));
  const read = (key: string): unknown =>
    shared.includes(key) && kindOf(fallback[key]) !== "none"
      ? readAs(fallback[key], object[key], `${path}.${key}`)
      : object[key];
  return Object.fromEntries([...new Set([...shared, ...Object.keys(object)])].map((key) => [key, read(key)]));
}

/** `given`, which is text or what JSON can hold, as the type of `fallback`. Throws `Mismatch`. */
export function readAs(fallback: unknown, given: unknown, path: string = ""): unknown {
  const kind = kindOf(fallback);
  if (kind === "none") return typeof given === "string" ? parsed(given) : given;
  if (kind === typeof given && kind !== "object") return given;
  const text = typeof given === "string" ? given.trim() : undefined;
  const need = (expected: string, value: unknown): unknown => {
    if (value === undefined) throw new Mismatch(expected, given, path);
    return value;
  };
  switch (kind) {
    case "number":
      return need("a number", readNumber(text ?? ""));
    case "bigint": {
      const digits = Number.isSafeInteger(given) ? String(given) : (text ?? "");
      return need("a whole number", /^[+-]?\d+$/.test(digits) ? BigInt(digits) : undefined);
    }
    case "boolean": {
      const word = text?.toLowerCase() ?? "";
      return need("true or false", Object.hasOwn(FLAGS, word) ? FLAGS[word] : undefined);
    }
    case "date":
      return need("a date such as 2031-04-09 or 2031-04-09T14:00Z", readDate(text ?? ""));
    case "array":
      return need("a list such as a,b or JSON's [1, 2]", readArray(fallback as unknown[], text ?? given, path));
    case "object":
      return need("an object in JSON", readObject(fallback as Record<string, unknown>, text ?? given, path));
    default:
      throw new Mismatch("text", given, path);
  }
}
