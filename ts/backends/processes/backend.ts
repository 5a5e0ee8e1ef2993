import type { Backend, BackendContext } from "../types.ts";
import { ChildPool } from "./pool.ts";

/** Runs commands in child processes of the coordinator. */
export function processes({ planFile, valuesFolder, config }: BackendContext): Backend {
  return new ChildPool({ planFile, valuesFolder }, config.transient);
}
