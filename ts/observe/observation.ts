// What one attempt, one load of a plan or one Worker does with files.
import { native } from "../native/addon.ts";
import type { AccessSource, FileLog, LoggedAccess, PathRules } from "../native/binding.d.ts";
import { isChange, Kind } from "./kinds.ts";
import { PendingWrites } from "./pending.ts";
import type { Unrepeatable } from "./unrepeatable.ts";

/** One access: its `Kind`, its absolute path, and its number in its observation. */
export type Read = LoggedAccess;

/** A command that gives an addon more texts than this is giving it data. */
const MAX_TEXTS = 2000;

export class Observation {
  readonly log: FileLog;
  readonly #rules?: PathRules;
  /** The paths that a package's own code read, among those of the first `tracedCalls`. */
  readonly readByPackages: Set<string> = new Set();
  tracedCalls: number = 0;
  /** Once a load has ended, what it did that another might not repeat. */
  unrepeatable: Unrepeatable[] = [];
  isOver: boolean = false;
  /** Hears of each read by JavaScript, with the mark before it, and without one of each use of a source. */
  onUse?: (from?: number) => void;
  #pending?: PendingWrites;
  #ignored?: Observation;
  /** The sources that it uses, each with the texts that it has given to it. */
  #texts?: Map<AccessSource, Set<string>>;

  constructor(log: FileLog, rules?: PathRules) {
    this.log = log;
    this.#rules = rules;
  }

  get pending(): PendingWrites {
    return (this.#pending ??= new PendingWrites(this.log));
  }

  /** Takes what addons do inside `ignore`, so that it is charged to nobody else. */
  get ignored(): Observation | undefined {
    return this.#rules && (this.#ignored ??= new Observation(new native.FileLog(this.#rules, false)));
  }

  /** Makes it a user of `source`, which it is giving these texts. */
  use(source: AccessSource, texts: readonly string[]): void {
    this.onUse?.();
    const known = (this.#texts ??= new Map()).get(source);
    if (known && (texts.length === 0 || known.size > MAX_TEXTS)) return;
    const fresh = texts.filter((text) => !known?.has(text));
    if (!known) this.#texts.set(source, new Set(fresh));
    else if (fresh.length === 0) return;
    else for (const text of fresh) known.add(text);
    source.enter(this.log, fresh);
  }

  /** The present moment, for `since`. */
  mark(): number {
    return this.log.mark();
  }

  /** What was read since `mark`, also if it had been read before; without a mark, all that was read. */
  since(mark?: number): Read[] {
    return this.log.since(mark).filter(({ kind }) => !isChange(kind) || kind === Kind.Update);
  }

  /** Resolves once the writes that it has begun are done. There is no promise if they are done already. */
  writesDone(): Promise<void> | undefined {
    return this.#pending || this.#texts ? this.pending.done() : undefined;
  }

  end(): void {
    this.isOver = true;
    this.log.finish();
    this.#ignored?.end();
    this.#pending?.abandon();
    this.#pending = this.#ignored = this.#texts = undefined;
  }
}
