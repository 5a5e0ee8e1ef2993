import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { RmakeError } from "../protocol/errors.ts";

const NAMES = ["plan.ts", "plan.mts", "plan.js", "plan.mjs", "plan.tsx", "plan.jsx"];

function kindOf(path: string): "file" | "folder" | undefined {
  try {
    return statSync(path).isDirectory() ? "folder" : "file";
  } catch {
    return undefined;
  }
}

function planIn(folder: string): string | undefined {
  return NAMES.map((name) => join(folder, name)).find((path) => kindOf(path) === "file");
}

function nearestPlan(folder: string): string | undefined {
  return planIn(folder) ?? (dirname(folder) === folder ? undefined : nearestPlan(dirname(folder)));
}

/** The plan that `file` names, which may be its folder; else the one in `cwd` or its nearest parent. */
export function findPlan(file: string | undefined, cwd: string): string {
  const given = file === undefined ? undefined : resolve(cwd, file);
  const kind = given && kindOf(given);
  const found = given === undefined ? nearestPlan(resolve(cwd)) : kind === "folder" ? planIn(given) : kind && given;
  // The root has one spelling, since paths are tracked relative to it.
  if (found) return join(realpathSync.native(dirname(found)), basename(found));
  throw new RmakeError({
    code: "NO_PLAN",
    message: given ? `There is no plan at ${given}.` : `There is no plan.ts in ${cwd} or any folder above it.`,
    hint: given ? "Check the path." : "Run `rmake init` to write one, or name a plan with -f.",
  });
}
