import { types } from "node:util";
import { safeJson } from "../../ui/text.ts";
import { duckDbClassOf, plainCell } from "../../values/duckdb.ts";
import { tableKindOf } from "../../values/tables/recognise.ts";
import { withoutArrow } from "./arrow.ts";
import { jsonRows, LazyList } from "./tables.ts";

/** What becomes of a property that is `undefined`: rmake's own results omit it, a user's value marks it. */
export type Absent = "omit" | "mark";

/** An array (no `keys`) or an object, part-way written. */
interface Open {
  source: object;
  keys?: string[];
  items: { length: number; at(index: number): unknown };
  next: number;
}

/** Stands for a value that JSON lacks. Its own `$type` key needs no escape. */
class Marked {
  constructor(type: string, fields: object = {}) {
    Object.assign(this, { $type: type }, fields);
  }
}

const PIECE = 1 << 16;

function base64(type: string, bytes: Uint8Array): Marked {
  return new Marked(type, { base64: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64") });
}

function errorFields(error: Error): object {
  const { name, message, stack, cause, errors } = error as AggregateError;
  return Object.assign({ name, message, stack }, "cause" in error && { cause }, errors && { errors }, error);
}

function objectStandIn(value: object): unknown {
  if (types.isDate(value)) return Number.isNaN(+value) ? new Marked("Date", { value: null }) : value.toISOString();
  if (value instanceof URL) return value.href;
  if (types.isMap(value)) return new Marked("Map", { entries: [...value] });
  if (types.isSet(value)) return new Marked("Set", { values: [...value] });
  if (types.isRegExp(value)) return new Marked("RegExp", { source: value.source, flags: value.flags });
  if (value instanceof Error || types.isNativeError(value)) return new Marked("Error", { value: errorFields(value) });
  if (Buffer.isBuffer(value)) return base64("Buffer", value);
  if (types.isAnyArrayBuffer(value)) return base64("ArrayBuffer", new Uint8Array(value));
  if (types.isDataView(value))
    return base64("DataView", new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  if (types.isBoxedPrimitive(value)) return standIn(value.valueOf());
  return duckDbClassOf(value) ? standIn(plainCell(value)) : withoutArrow(value);
}

/** What is written for `value`: a primitive that JSON has, a list, or an object. */
function standIn(value: unknown): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (typeof value === "number") return Number.isFinite(value) ? value : new Marked("number", { value: String(value) });
  if (value === undefined) return new Marked("undefined");
  if (typeof value !== "object") return new Marked(typeof value, { value: String(value) });
  if (Array.isArray(value)) return value;
  if (tableKindOf(value)) return jsonRows(value);
  const shown = Object.getPrototypeOf(value) === Object.prototype ? value : objectStandIn(value);
  const clashes = shown === value && !(value instanceof Marked) && Object.hasOwn(value, "$type");
  return clashes ? new Marked("Object", { entries: Object.entries(value) }) : shown;
}

function open(source: object, shown: object, absent: Absent): Open {
  if (Array.isArray(shown) || shown instanceof LazyList || types.isTypedArray(shown))
    return { source, items: shown, next: 0 };
  const record = shown as Record<string, unknown>;
  const keys = absent === "omit" ? Object.keys(record).filter((key) => record[key] !== undefined) : Object.keys(record);
  return { source, keys, items: keys.map((key) => record[key]), next: 0 };
}

/** The JSON Pointer, in the written text, of the container at `depth`. */
function pointer(stack: readonly Open[], depth: number): string {
  const step = ({ keys, next }: Open): string => (keys ? keys[next - 1] : String(next - 1));
  const steps = stack.slice(0, depth).map((each) => `/${step(each).replaceAll("~", "~0").replaceAll("/", "~1")}`);
  return steps.join("");
}

/**
 * Any value as JSON, in pieces, so that neither its size nor its depth is limited. What JSON lacks becomes an object
 * with a `$type`; docs/cli.md lists them.
 */
export function* jsonPieces(root: unknown, absent: Absent): Generator<string> {
  const stack: Open[] = [];
  const depths = new Map<unknown, number>();
  const begin = (value: unknown): string => {
    const depth = typeof value === "object" ? depths.get(value) : undefined;
    if (depth !== undefined) return JSON.stringify(new Marked("cycle", { path: pointer(stack, depth) }));
    const shown = standIn(value);
    if (typeof shown !== "object" || shown === null) return Object.is(shown, -0) ? "-0" : JSON.stringify(shown);
    const opened = open(typeof value === "object" ? (value as object) : shown, shown, absent);
    depths.set(opened.source, stack.push(opened) - 1);
    return opened.keys ? "{" : "[";
  };
  let text = begin(root);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const at = top.next++;
    if (at < top.items.length) {
      text += (at > 0 ? "," : "") + (top.keys ? `${JSON.stringify(top.keys[at])}:` : "") + begin(top.items.at(at));
    } else {
      text += top.keys ? "}" : "]";
      depths.delete(top.source);
      stack.pop();
    }
    if (text.length >= PIECE) {
      yield safeJson(text);
      text = "";
    }
  }
  yield safeJson(text);
}
