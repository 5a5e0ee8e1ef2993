import { lazy } from "../native/dist.ts";
import { shown } from "./rules.ts";

type Search = (patterns: readonly string[], ignore: readonly string[]) => string[];

function patternsIn(given: unknown, what: string): readonly string[] {
  const patterns: unknown[] = Array.isArray(given) ? given : [given];
  const wrong = patterns.findIndex((pattern) => typeof pattern !== "string" || pattern === "");
  if (wrong < 0) return patterns as string[];
  throw new TypeError(
    `${what} takes a pattern such as "data/*.csv", or an array of them, not ${shown(patterns[wrong])}.`,
  );
}

/** The files that match, sorted, from the project's root. It depends on which files match, not on their content. */
export function glob(pattern: string | readonly string[], options?: { ignore?: readonly string[] }): string[] {
  const [patterns, ignore] = [patternsIn(pattern, "glob()"), patternsIn(options?.ignore ?? [], "glob()'s `ignore`")];
  return lazy<{ glob: Search }>("glob").glob(patterns, ignore);
}
