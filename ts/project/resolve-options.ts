// Puts a call's options over the plan's config.
import { availableParallelism } from "node:os";
import { plainOptions } from "../trace/settings.ts";
import type { Loaded } from "../worker/messages.ts";
import type { RunOptions } from "../protocol/generated.ts";
import { chooseRemote, noRemote } from "./remote.ts";
import type { MakeOptions, TransferOptions } from "./types.ts";

export type Purpose = RunOptions["purpose"];
export type OperationOptions = MakeOptions & {
  verbose?: boolean;
  moved?: [string, string];
  onTransfer?: TransferOptions["onProgress"];
};

export interface ResolvedOptions extends Pick<OperationOptions, "signal" | "onProgress" | "onTransfer"> {
  config: Loaded["config"] & { jobs: number; backend: string };
  engine: Partial<RunOptions>;
}

export function resolveOptions(
  purpose: Purpose,
  root: string,
  plan: Loaded["config"],
  options: OperationOptions,
  loadSeconds: number,
): ResolvedOptions {
  const { targets, force, verbose, inspect = false, signal, onProgress, onTransfer, ...others } = options;
  const { onEvent: _onEvent, params: _params, moved, remote: givenRemote, push, ...rest } = others;
  const remote = chooseRemote(root, givenRemote, plan.remote);
  if (!remote && (push || purpose === "push" || purpose === "pull")) throw noRemote();
  const flags = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  const config = { backend: "threads", ...plan, ...flags, jobs: options.jobs ?? plan.jobs ?? availableParallelism() };
  if (config.transient && config.backend === "threads" && !options.backend) config.backend = "processes";
  const isInspected = inspect !== false;
  if (isInspected || purpose !== "make") config.backend = "threads";
  if (isInspected) config.jobs = 1;
  const {
    jobs,
    seed,
    keepGoing,
    recover = true,
    maxExpand,
    retries,
    backoff,
    timeout,
    cpuTimeout,
    memory,
    resources,
  } = config;
  const engine = {
    purpose,
    targets: targets?.slice(),
    force,
    jobs: purpose === "make" ? jobs : 1,
    seed,
    keepGoing,
    recover,
    remote,
    maxExpand,
    maxBuilds: purpose === "make" ? config.maxBuilds : options.maxBuilds,
    defaults: plainOptions({ retries, backoff, timeout, cpuTimeout, memory, resources, keepFiles: config.keepFiles }),
    isRemote: config.backend !== "threads",
    sharesWorkers: ["processes", "redis"].includes(config.backend) && !config.transient,
    isInspected,
    verbose: verbose || config.log !== undefined,
    loadSeconds,
    moved,
    node: process.version,
  };
  return { config, engine, signal, onProgress, onTransfer };
}
