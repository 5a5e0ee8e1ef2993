// `push` and `pull`.
import { toCore } from "../native/json.ts";
import { interruption } from "../protocol/errors.ts";
import { checkOptions, TRANSFER } from "./check-options.ts";
import type { NewOperation } from "./surveys.ts";
import type { Project, TransferOptions } from "./types.ts";

export function transferMethods(newOperation: NewOperation): Pick<Project, "push" | "pull"> {
  async function transfer<T>(
    purpose: "push" | "pull",
    targets?: readonly string[],
    given: TransferOptions = {},
  ): Promise<T> {
    checkOptions(given, TRANSFER);
    const { onProgress, ...options } = given;
    // A push sends the results that are current, and not those that a run would restore.
    const recover = purpose === "pull";
    return newOperation(purpose, { ...options, targets, recover, onTransfer: onProgress }).perform((run) => {
      if (options.signal?.aborted) throw interruption();
      return JSON.parse(run.query(toCore({ query: `${purpose}ed` }))) as T;
    });
  }
  return {
    push: (targets, options) => transfer("push", targets, options),
    pull: (targets, options) => transfer("pull", targets, options),
  };
}
