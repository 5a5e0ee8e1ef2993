// Decodes a stored value in the process that called the Node API.
import { dirname } from "node:path";
import { loadPlanInCaller } from "./load-in-caller.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import { readStored, type Which } from "./read.ts";

/** The value of `name` in the store `dir`. */
export async function readInCaller(
  planFile: string,
  dir: string,
  name: string,
  which: Which,
  params?: ParamValues,
): Promise<unknown> {
  try {
    return (
      await readStored(
        { root: dirname(planFile), loadPlan: () => loadPlanInCaller(planFile, params) },
        dir,
        name,
        which,
      )
    ).value;
  } catch (error) {
    throw new RmakeError(errorData(error));
  }
}
