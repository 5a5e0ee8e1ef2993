import { native } from "../../native/addon.ts";
import type { ValueContext } from "../types.ts";
import { rounder, type Rounding } from "./rounding.ts";
import { withSerialized } from "./serialize.ts";

/** What dependents see of a target with `digits` or `hash`, as 32 hex digits. It leaves `encode`'s chunks intact. */
export function visibleHash(value: unknown, rounding: Rounding, context: ValueContext): string {
  return withSerialized(value, rounder(rounding), context, (chunks) => native.hashChunks(chunks));
}
