import type { Problem } from "../protocol/errors.ts";

/** arquero reads a function as text and never calls it, so `op` in one needs no import. */
export function withoutTableExpressions(problems: Problem[], packages: Record<string, string>): Problem[] {
  return "arquero" in packages ? problems.filter(({ message }) => message !== "op is not defined.") : problems;
}
