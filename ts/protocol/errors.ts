import type { ErrorCode, Problem } from "./generated.ts";

export type { ErrorCode, Place, Problem } from "./generated.ts";

/** An `RmakeError` as plain data, which is how it crosses threads, processes and the binding. */
export interface ErrorData {
  code: ErrorCode;
  /** For a broken plan: the kind of problem that `check` reports. */
  kind?: string;
  message: string;
  hint?: string;
  places?: Problem["places"];
  /** The source-mapped stack, when the plan's own code threw. */
  trace?: string;
}

/** What every rmake call rejects with. A failed `make` also carries the four lists of names. */
export class RmakeError extends Error {
  override readonly name: string = "RmakeError";
  readonly code: ErrorCode;
  readonly kind?: string;
  readonly hint?: string;
  readonly places: Problem["places"];
  readonly trace?: string;
  declare built?: string[];
  declare recovered?: string[];
  declare skipped?: string[];
  declare failed?: string[];

  constructor({ code, kind, message, hint, places, trace }: ErrorData) {
    super(message);
    this.code = code;
    this.kind = kind;
    this.hint = hint;
    this.places = places ?? [];
    this.trace = trace;
  }

  /** The error as plain data. */
  toJSON(): ErrorData {
    const { code, kind, message, hint, places, trace } = this;
    return { code, kind, message, hint, places, trace };
  }

  // Each bundle has its own copy of this class.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "RmakeError";
  }
}

/** The error of a call that was aborted. */
export function interruption(): RmakeError {
  return new RmakeError({ code: "INTERRUPTED", message: "The run was interrupted." });
}

/** Any thrown value as an instance of the class. */
export function asRmakeError(error: unknown): RmakeError {
  return error instanceof RmakeError && "toJSON" in error ? error : new RmakeError(errorData(error));
}

/** Any thrown value as error data. The core throws errors with the same name and fields as an `RmakeError`. */
export function errorData(error: unknown): ErrorData {
  if (error instanceof RmakeError) return RmakeError.prototype.toJSON.call(error);
  const message = error instanceof Error ? error.message : String(error);
  return { code: "INTERNAL", message, trace: error instanceof Error ? error.stack : undefined };
}
