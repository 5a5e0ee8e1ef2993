// Puts a call's options over the plan's config.
import { availableParallelism } from "node:os";
import { CALL, faultIn } from "../plan/rules.ts";
import { finite } from "../trace/settings.ts";
import type { Loaded } from "../worker/protocol.ts";
import { RmakeError } from "../protocol/errors.ts";
import type { MakeOptions } from "./types.ts";

export type Purpose = "make" | "survey" | "accept";
export type CallOptions = MakeOptions & { verbose?: boolean };

export interface Settled extends Pick<MakeOptions, "signal" | "onProgress"> {
  config: Loaded["config"] & { jobs: number; backend: string };
  /** As the engine's `Options` reads them. */
  engine: object;
}

export function checkCall(options: unknown): void {
  const found = faultIn(options, CALL);
  if (found) throw new RmakeError({ code: "USAGE", message: `In the options, ${found.fault}.`, hint: found.hint });
}

export function settle(purpose: Purpose, plan: Loaded["config"], options: CallOptions, loadSeconds: number): Settled {
  const { targets, force, verbose, inspect = false, signal, onProgress, onEvent: _onEvent, ...rest } = options;
  const flags = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  const config = { backend: "threads", ...plan, ...flags, jobs: options.jobs ?? plan.jobs ?? availableParallelism() };
  if (config.transient && config.backend === "threads" && !options.backend) config.backend = "processes";
  const isInspected = inspect !== false;
  if (isInspected || purpose !== "make") config.backend = "threads";
  if (isInspected) config.jobs = 1;
  const { jobs, seed, keepGoing, recover = true, maxExpand, retries, timeout, cpuTimeout, memory, resources } = config;
  const engine = {
    purpose,
    targets,
    force,
    jobs: purpose === "make" ? jobs : 1,
    seed,
    keepGoing,
    recover,
    maxExpand,
    limits: { retries, timeout: finite(timeout), cpuTimeout: finite(cpuTimeout), memory, resources },
    isRemote: config.backend !== "threads",
    isInspected,
    verbose: verbose || config.log !== undefined,
    loadSeconds,
    node: process.version,
  };
  return { config, engine, signal, onProgress };
}
