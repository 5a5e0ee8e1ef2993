import { pathTo, step } from "./path.ts";
import type { Refusal } from "./refusal.ts";

/** A value that cannot be stored or hashed as it is. */
export class ValueError extends Error {
  override readonly name: string = "ValueError";
  /** From the value to the part at fault, such as `.model.predict`. Empty for the value itself. */
  readonly path: string;

  constructor(message: string, path: string = "") {
    super(message);
    this.path = path;
  }

  // Each bundle has its own copy of this class.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "ValueError";
  }
}

/** The error for the user: "Cannot <action>: <path> is <what>. <remedy>". */
export function explain({ culprit, what, key }: Refusal, root: unknown, action: string, remedy: string): ValueError {
  const found = pathTo(root, culprit);
  const path = found === undefined ? "" : found + (key === undefined ? "" : step(key));
  const subject = path || (found === undefined ? "a part of it" : "it");
  return new ValueError(`Cannot ${action}: ${subject} is ${what}. ${remedy}`, path);
}
