import type { Backend, BackendContext } from "../../protocol/backend.ts";
import { ChildPool } from "./pool.ts";

/** Runs commands in child processes of the coordinator. */
export function processes({ planFile, valuesFolder, config, revoke }: BackendContext): Backend {
  return new ChildPool({ planFile, valuesFolder, onLate: config.transient ? undefined : revoke }, config.transient);
}
