// Values as the JSON that runner.py reads and writes. What JSON lacks is marked, as { "$": kind, "v": data }.
import { types } from "node:util";
import { duckDbClassOf, plainCell } from "../../values/duckdb.ts";
import { ValueError } from "../../values/error.ts";
import { findPackage } from "../../values/packages.ts";
import { step } from "../../values/path.ts";
import { tables } from "../../values/tables/lazy.ts";
import { TABLE_PACKAGES, type TableKind, tableKindOf } from "../../values/tables/recognise.ts";

/** What a table from Python becomes if the call was given none: the first whose package is installed. */
const DEFAULT_KINDS: TableKind[] = ["arrow", "polars", "arquero"];
const MICROS_A_DAY = 86_400_000_000n;

const mark = (kind: string, json: string | bigint | number): string => `{"$":"${kind}","v":${json}}`;

/** Python reads NaN and Infinity, and takes a number without a point as an exact integer. */
function numberText(value: number): string {
  if (Object.is(value, -0)) return "-0.0";
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}

/** The arguments of one call. */
export class Arguments {
  readonly json: string;
  /** The chunks of the tables, in the order in which `json` mentions them. */
  readonly chunks: Uint8Array[] = [];
  /** Of the first table. */
  kind: TableKind | undefined;
  readonly #root: string;
  /** The objects that are being written, and their keys. */
  readonly #open: unknown[] = [];
  readonly #keys: (string | number)[] = [];

  constructor(args: unknown[], root: string) {
    this.#root = root;
    this.json = this.#list(args);
  }

  #refuse(what: string): never {
    const [position, ...keys] = this.#keys;
    const path = keys.map((key) => step(String(key))).join("");
    const subject = `${path && `${path} of `}argument ${Number(position) + 1}`;
    throw new ValueError(`python() cannot send ${subject}: it is ${what}. Pass plain data, a table or a path.`, path);
  }

  #at(key: string | number, value: unknown): string {
    this.#keys.push(key);
    const json = this.#write(value);
    this.#keys.pop();
    return json;
  }

  #list(items: Iterable<unknown>): string {
    return `[${Array.from(items, (item, at) => this.#at(at, item)).join(",")}]`;
  }

  #write(value: unknown): string {
    if (value === null || value === undefined) return "null";
    if (typeof value === "number") return numberText(value);
    if (typeof value === "bigint") return mark("bigint", value);
    if (typeof value === "string" || typeof value === "boolean") return JSON.stringify(value);
    if (typeof value !== "object") this.#refuse(`a ${typeof value}`);
    if (this.#open.includes(value)) this.#refuse("a value that contains itself");
    this.#open.push(value);
    const json = this.#object(value);
    this.#open.pop();
    return json;
  }

  #object(value: object): string {
    if (tableKindOf(value)) return this.#table(value);
    if (Buffer.isBuffer(value)) return mark("bytes", `"${value.toString("hex")}"`);
    if (Array.isArray(value) || types.isTypedArray(value)) return this.#list(value);
    if (types.isDate(value))
      return Number.isNaN(+value) ? this.#refuse("an invalid Date") : mark("instant", BigInt(+value) * 1000n);
    if (types.isSet(value)) return mark("set", this.#list(value));
    if (types.isMap(value)) return mark("dict", this.#list(value));
    if (duckDbClassOf(value)) return this.#duckDb(value);
    if (types.isPromise(value)) this.#refuse("a Promise (is an await missing?)");
    if ("isFamily" in value && "command" in value) this.#refuse("a target (is `.value` missing?)");
    if (typeof (value as Date).toJSON === "function") return this.#write((value as Date).toJSON());
    const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
    if (tag !== "Object") this.#refuse(`an instance of ${tag}`);
    const pairs = Object.entries(value).map(([key, part]) => [JSON.stringify(key), this.#at(key, part)]);
    if (Object.hasOwn(value, "$")) return mark("dict", `[${pairs.map((pair) => `[${pair.join(",")}]`).join(",")}]`);
    return `{${pairs.map((pair) => pair.join(":")).join(",")}}`;
  }

  #table(table: object): string {
    this.kind ??= tableKindOf(table);
    const chunks = tables().toIpc(table, { root: this.#root, stream: true, plainStrings: true });
    for (const chunk of chunks) this.chunks.push(chunk);
    return mark(
      "table",
      chunks.reduce((size, { length }) => size + length, 0),
    );
  }

  #duckDb(value: object): string {
    const className = duckDbClassOf(value)!;
    const { days, micros, items, entries, isFinite } = value as { days: number; micros: bigint } & Record<
      string,
      unknown
    >;
    if (className === "DuckDBDateValue" && isFinite) return mark("date", BigInt(days) * MICROS_A_DAY);
    if (/^DuckDBTimestamp(TZ)?Value$/.test(className) && isFinite) return mark("instant", micros);
    if (className === "DuckDBDecimalValue") return mark("decimal", `"${String(value)}"`);
    return this.#write(items ?? (className === "DuckDBStructValue" ? entries : plainCell(value)));
  }
}

function tableOf(bytes: Uint8Array, given: TableKind | undefined, root: string): unknown {
  const kind = given ?? DEFAULT_KINDS.find((each) => findPackage(TABLE_PACKAGES[each], root));
  if (!kind) throw new ValueError("Python returned a table. Install a package to hold it: npm install apache-arrow");
  return tables().fromForeignIpc(kind === "polars-series" ? "polars" : kind, bytes, root);
}

/** The value that an answer's JSON stands for. Its tables are of the kind that the call was given. */
export function resultOf(parsed: unknown, streams: Uint8Array[], kind: TableKind | undefined, root: string): unknown {
  const marks: Record<string, (data: never) => unknown> = {
    bigint: (hex: string) => (hex.startsWith("-") ? -BigInt(hex.slice(1)) : BigInt(hex)),
    number: Number,
    date: (ms: number) => new Date(ms),
    bytes: (hex: string) => Buffer.from(hex, "hex"),
    set: (items: unknown[]) => new Set(items),
    map: (pairs: [unknown, unknown][]) => new Map(pairs),
    object: Object.fromEntries,
    table: (number: number) => tableOf(streams[number], kind, root),
  };
  const revive = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(revive);
    if ("$" in value && "v" in value) return marks[value.$ as string](revive(value.v) as never);
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, revive(part)]));
  };
  return revive(parsed);
}
