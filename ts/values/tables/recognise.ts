// Tables are known by their tags, so that no package is loaded to tell, and any copy of one will do.
import { types } from "node:util";

/** The package of each kind of table. The keys are part of the store's format. */
export const TABLE_PACKAGES = {
  arrow: "apache-arrow",
  polars: "nodejs-polars",
  "polars-series": "nodejs-polars",
  arquero: "arquero",
} as const;

export type TableKind = keyof typeof TABLE_PACKAGES;

type Candidate = { [Symbol.toStringTag]?: unknown; _df?: unknown; _s?: unknown };

/** Which kind of table a value is, if any. */
export function tableKindOf(value: unknown): TableKind | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (types.isProxy(value)) return polarsKindOf(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || prototype === Object.prototype || prototype === Array.prototype) return undefined;
  if (Object.hasOwn(value, "_nrows") && Object.hasOwn(value, "_names") && "groupby" in value) return "arquero";
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof type === "function" && Reflect.get(type, Symbol.toStringTag) === "Table" ? "arrow" : undefined;
}

function polarsKindOf(proxy: Candidate): TableKind | undefined {
  try {
    const tag = proxy[Symbol.toStringTag];
    if (tag === "DataFrame" && proxy._df) return "polars";
    return typeof tag === "function" && proxy._s && tag() === "Series" ? "polars-series" : undefined;
  } catch {
    // Another's proxy may refuse keys that it does not know.
    return undefined;
  }
}
