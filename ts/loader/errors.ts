import { relative, sep } from "node:path";
import { type Place, RmakeError } from "../protocol/errors.ts";
import type { Position } from "./analysis.ts";

/** A position in `file`, as the user is shown it. */
export function placeIn(root: string, file: string, [line, column]: Position): Place {
  const isInside = file.startsWith(root + sep);
  const path = isInside ? file.slice(root.length + 1) : relative(root, file);
  return { file: sep === "/" ? path : path.replaceAll(sep, "/"), line, column };
}

/** The error for source that cannot be loaded. */
export function brokenPlan(message: string, hint: string | undefined, place: Place): RmakeError {
  return new RmakeError({ code: "BROKEN_PLAN", message, hint, places: [place] });
}

/** What to say of a specifier that names nothing. */
export function notFound(specifier: string, reason: string | null): { message: string; hint: string } {
  const name = /^(@[^/]+\/)?[\w][^/]*/.exec(specifier)?.[0];
  return {
    message: `Cannot find the module ${JSON.stringify(specifier)}${reason ? `: ${reason}` : ""}`,
    hint:
      name && !reason
        ? `Check its spelling, or install it: npm install ${name}`
        : "Check its spelling. A path is relative to the file that imports it.",
  };
}
