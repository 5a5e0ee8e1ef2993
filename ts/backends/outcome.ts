import { RmakeError } from "../protocol/errors.ts";
import type { JobResult } from "../protocol/backend.ts";

/** How much of a job's output is kept, in characters from its end. */
export const OUTPUT_LIMIT = 16_384;

/** The result of an attempt that failed outside its command. */
export function failure(kind: string, message: string, output: string = ""): JobResult {
  return { ok: false, error: { kind, message }, output: output.slice(-OUTPUT_LIMIT) };
}

/** The result of an attempt that was told to stop. */
export function interrupted(): JobResult {
  return failure("interrupted", "The job was stopped.");
}

/** An error that ends the run, because no job could succeed after it. */
export function backendError(message: string, hint?: string): RmakeError {
  return new RmakeError({ code: "BACKEND", message, hint });
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A setting in seconds, as milliseconds. */
export function milliseconds(name: string, seconds: unknown, fallback: number): number {
  if (seconds === undefined) return fallback * 1000;
  if (typeof seconds === "number" && Number.isFinite(seconds) && seconds >= 0) return seconds * 1000;
  throw backendError(`The setting ${name} is ${JSON.stringify(seconds)}.`, "Give a number of seconds, 0 or more.");
}
