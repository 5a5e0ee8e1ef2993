// The codecs that need no config. None loads its package until it encodes or decodes a value.
import type { Codec } from "../../plan/types.ts";
import { duckDbClassOf } from "../duckdb.ts";
import { findPackage, loadPackage, versionOf } from "../packages.ts";
import { tables } from "../tables/lazy.ts";
import { TABLE_PACKAGES, type TableKind, tableKindOf } from "../tables/recognise.ts";
import type { KnownCodec } from "../types.ts";
import { Chunks } from "./chunks.ts";

/** Stored values name a built-in codec by this and its type. The user's codecs may not have such a name. */
export const BUILT_IN: string = "rmake:";

const DUCKDB = "@duckdb/node-api";

type Round = ((value: number) => number) | undefined;
type BuiltIn = Codec<unknown> & { package: string };
type Interned = (Map<unknown, unknown> | Set<unknown>) & { _key: Function };

const known = new Map<string, KnownCodec>();

function table(kind: TableKind, root?: string, round?: Round): BuiltIn {
  const isArquero = kind === "arquero";
  return {
    name: BUILT_IN + kind,
    package: TABLE_PACKAGES[kind],
    test: (value): value is unknown => tableKindOf(value) === kind,
    // An arquero column can hold any value, so it is stored as an array. The others are stored as Arrow.
    encode: (value) => (isArquero ? tables().arqueroData(value) : new Chunks(tables().toIpc(value, { root, round }))),
    decode: (data) => (isArquero ? tables().arqueroOf(data, root) : tables().fromIpc(kind, data as Buffer, root)),
  };
}

/** DuckDB's values, and the types in its variants, are classes with nothing but public fields. */
function duckDb(className: string, root?: string): BuiltIn {
  let prototype: object | undefined;
  return {
    name: BUILT_IN + className,
    package: DUCKDB,
    test: (value): value is unknown => duckDbClassOf(value) === className,
    encode: (value) => ({ ...(value as object) }),
    decode(fields) {
      prototype ??= loadPackage<Record<string, Function>>(DUCKDB, root)[className].prototype as object;
      return Object.assign(Object.create(prototype), fields);
    },
  };
}

/** With a key function of its own it is no such class, since that could not be stored. */
function internedClassOf(value: unknown): string | undefined {
  const { constructor, _key } = value as Partial<Interned>;
  const isInterned = (value instanceof Map || value instanceof Set) && _key?.name === "keyof";
  return isInterned && /^Intern(Map|Set)$/.test(constructor!.name) ? constructor!.name : undefined;
}

/** What d3's `group`, `rollup`, `index` and set operations return. */
function interned(className: string, root?: string): BuiltIn {
  type Exports = Record<string, new (items: unknown) => unknown>;
  const from = findPackage("d3-array", root) ? "d3-array" : "internmap";
  return {
    name: BUILT_IN + className,
    package: from,
    test: (value): value is unknown => internedClassOf(value) === className,
    encode: (value) => [...(value as Interned)],
    decode: (items) => new (loadPackage<Exports>(from, root)[className])(items),
  };
}

/** The built-in codec that a stored value names. */
export function builtInNamed(name: string, root?: string): BuiltIn | undefined {
  const type = name.startsWith(BUILT_IN) ? name.slice(BUILT_IN.length) : "";
  if (Object.hasOwn(TABLE_PACKAGES, type)) return table(type as TableKind, root);
  if (type.startsWith("DuckDB")) return duckDb(type, root);
  return type.startsWith("Intern") ? interned(type, root) : undefined;
}

/** The built-in codec for an object. Its package's version stands for its code, so readers follow an upgrade. */
export function builtInCodec(object: object, root?: string): KnownCodec | undefined {
  const type = tableKindOf(object) ?? duckDbClassOf(object) ?? internedClassOf(object);
  if (type === undefined) return undefined;
  const key = `${type} ${root}`;
  if (!known.has(key)) {
    const codec = builtInNamed(BUILT_IN + type, root)!;
    known.set(key, { codec, hash: versionOf(codec.package, root) });
  }
  return known.get(key);
}

/** The codec for a table that is only hashed, with its floats rounded. */
export function tableCodec(object: object, root: string | undefined, round: Round): Codec<unknown> | undefined {
  const kind = tableKindOf(object);
  return kind && table(kind, root, round);
}
