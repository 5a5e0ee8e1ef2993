import { pathTo, step } from "./path.ts";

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

/** Thrown inside a traversal, which keeps no path: the path is only searched for once something is wrong. */
export class Refusal {
  readonly culprit: unknown;
  readonly what: string;
  readonly key: string | symbol | undefined;

  /** `what` describes `culprit`, or its property `key`: "a function". */
  constructor(culprit: unknown, what: string, key?: string | symbol) {
    this.culprit = culprit;
    this.what = what;
    this.key = key;
  }

  /** The error for the user: "Cannot <action> the value: …. <remedy>". */
  explain(root: unknown, action: string, remedy: string): ValueError {
    const found = pathTo(root, this.culprit);
    const path = found === undefined ? "" : found + (this.key === undefined ? "" : step(this.key));
    const subject = path || (found === undefined ? "a part of it" : "it");
    return new ValueError(`Cannot ${action}: ${subject} is ${this.what}. ${remedy}`, path);
  }
}
