/** A position in the user's source. `file` is relative to the project root, with `/`; both numbers start at 1. */
export interface Place {
  file: string;
  line: number;
  column: number;
}

/** Something wrong or doubtful in a plan. */
export interface Problem {
  severity: "error" | "warning";
  /** A stable word such as `syntax`, `cycle`, `missing-input`, `undefined-name` or `blind-spot`. */
  kind: string;
  message: string;
  /** What to do about it. */
  hint?: string;
  places: (Place & { label?: string })[];
}

/** The command line exits 1 for `TARGET_FAILED`, `NOT_BUILT` and `DAMAGED`, 130 for `INTERRUPTED`, and otherwise 2. */
export type ErrorCode =
  | "TARGET_FAILED"
  | "NOT_BUILT"
  | "DAMAGED"
  | "INTERRUPTED"
  | "USAGE"
  | "NO_PLAN"
  | "BROKEN_PLAN"
  | "UNKNOWN_NAME"
  | "STORE_LOCKED"
  | "STORE"
  | "BACKEND"
  | "PLATFORM"
  | "INTERNAL";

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

/** Any thrown value as error data. The core throws its errors as JSON text. */
export function errorData(error: unknown): ErrorData {
  if (error instanceof RmakeError) return error.toJSON();
  const message = error instanceof Error ? error.message : String(error);
  if (message.startsWith('{"code":')) return JSON.parse(message) as ErrorData;
  return { code: "INTERNAL", message, trace: error instanceof Error ? error.stack : undefined };
}
