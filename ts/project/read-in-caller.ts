// Decodes a stored value in the process that called the Node API.
import { dirname } from "node:path";
import { loadPlanInCaller } from "./load-in-caller.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import { readStored } from "./read.ts";

/** The value of `name` in the store `dir`. */
export async function readInCaller(planFile: string, dir: string, name: string, at?: string): Promise<unknown> {
  try {
    return (await readStored({ root: dirname(planFile), loadPlan: () => loadPlanInCaller(planFile) }, dir, name, at))
      .value;
  } catch (error) {
    throw new RmakeError(errorData(error));
  }
}
