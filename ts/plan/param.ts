import type { ParamOptions } from "./params.ts";
import { registry } from "./registry.ts";

/** A value that `--set name=value` overrides. Its type, widened, is the fallback's. Call it at the top level. */
export function param<T>(name: string, fallback: T, options?: ParamOptions<T>): NoInfer<T> {
  const { params, isSealed } = registry();
  if (!isSealed) return params.declare(name, fallback, options);
  throw new Error(
    `param() can be called only while the plan loads.\nGive it to a const at the top level, and use that in the command.`,
  );
}
