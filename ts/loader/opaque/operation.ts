// An opaque object is one whose state cannot be read: a package's instance or closure, a promise, a Proxy. It counts
// by its history, which these types describe.
import type { Read } from "../../observe/observation.ts";
import type { Site } from "../module.ts";
import type { Reader } from "../tags.ts";

/** The bits of an operation's mode. `crates/analysis/src/operations.rs` explains each. */
export const Mode = {
  New: 1,
  Write: 2,
  Discarded: 4,
  Once: 8,
  Kept: 16,
  Computed: 32,
  Partial: 64,
  Awaited: 128,
} as const;

/** The files and environment variables that a piece of the load read. They are facts of a result, not part of its key. */
export interface LoadInputs {
  files: readonly Read[];
  variables: readonly string[];
}

/** One evaluation of a call, an assignment or a loop in which an opaque object or a package took part. */
export interface Operation {
  /** Later operations have higher numbers. */
  readonly order: number;
  /** A digest of what it did, and of its arguments as they were then. */
  values: string;
  /** Its text and variables. */
  code?: OperationCode;
  /** The functions, targets and opaque objects among its arguments, where no `code` leads to them. */
  held?: object[];
  /** The hashes of what Node's own functions read for it. */
  contents?: string[];
  inputs?: LoadInputs;
  /** The object that it acted on. */
  receiver?: History;
  /** Whether it gave a new opaque object. */
  derives?: boolean;
}

export interface OperationCode {
  site: Site;
  reader: Reader;
  /** Whether it is a statement of the top level that acts on a variable. */
  isPlainStatement: boolean;
  /** Small values among its variables, as they were then. */
  snapshot: unknown[];
}

/** Opaque objects that were used together, or came out of each other, and so may share state. */
export class Group {
  members: History[] = [];
  /** In no order, and perhaps with repeats. */
  operations: Operation[] = [];
  /** Plain data that went in or came out, and when. The objects may still hold it. */
  shared: [data: object, since: number][] = [];

  /** Merges two groups, and returns the one that remains. */
  static join(first: Group, second: Group): Group {
    if (first === second) return first;
    const [large, small] = first.#size >= second.#size ? [first, second] : [second, first];
    for (const member of small.members) large.members.push(Object.assign(member, { group: large }));
    for (const operation of small.operations) large.operations.push(operation);
    for (const entry of small.shared) large.shared.push(entry);
    return large;
  }

  add(operation: Operation): void {
    if (this.operations.at(-1) !== operation) this.operations.push(operation);
  }

  get #size(): number {
    return this.members.length + this.operations.length + this.shared.length;
  }
}

/** All that the load did to one opaque object. */
export class History {
  readonly object: object;
  /** When it was first seen, by the clock that orders operations. */
  readonly since: number;
  group: Group = new Group();
  /** Where it lay in the result or the object that it came out of. Absent if that is not known. */
  path?: string;
  /** The operations whose result was kept, and was this object or held it. */
  readonly makers: Operation[] = [];
  /** The other operations that gave it or acted on it. */
  readonly operations: Operation[] = [];
  /** Whether a call of a package gave this very object. */
  isMade = false;
  /** Whether it comes from a logging package, whose calls change no result. */
  isLogger = false;
  /** Whether it may be part of any opaque object, since it was not seen to come out of one. */
  isUntraced = false;

  constructor(object: object, since: number) {
    this.object = object;
    this.since = since;
    this.group.members.push(this);
  }
}

/** All that the load did to an installed package itself. */
export interface PackageHistory {
  setUp: Operation[];
  /** Objects that it handed out and may still hold. */
  handedOut: History[];
  /** What it read while it was imported. */
  inputs: LoadInputs[];
}
