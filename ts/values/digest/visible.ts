import { native } from "../../native/addon.ts";
import type { ClassTable } from "../types.ts";
import { rounder, type Rounding } from "./rounding.ts";
import { withSerialized } from "./serialize.ts";

/** What dependents see of a target with `digits` or `hash`, as 32 hex digits. It leaves `encode`'s chunks intact. */
export function visibleHash(value: unknown, rounding: Rounding, classes: ClassTable): string {
  return withSerialized(value, rounder(rounding), classes, (chunks) => native.hashChunks(chunks));
}
