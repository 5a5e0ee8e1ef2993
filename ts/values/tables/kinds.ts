import { arquero } from "./arquero.ts";
import { arrow } from "./arrow.ts";
import type { Kind } from "./kind.ts";
import { polars, polarsSeries } from "./polars.ts";
import { type TableKind, tableKindOf } from "./recognise.ts";

export const KINDS: Record<TableKind, Kind<unknown>> = { arrow, polars, "polars-series": polarsSeries, arquero };

/** What handles a value that is known to be a table. */
export function kindOf(table: unknown): Kind<unknown> {
  return KINDS[tableKindOf(table)!];
}
