// The `context` that a command is given.
import { shown } from "../plan/rules.ts";
import type { Context } from "../plan/types.ts";
import type { Attempt } from "./attempt.ts";

/** Each part is fetched, and counts as read, only when the command asks for it. */
class AttemptContext implements Context {
  readonly #attempt: Attempt;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  get name(): string {
    this.#attempt.session.observe(this.#attempt.id, "name", "");
    return this.#attempt.description.name;
  }

  get seed(): number {
    return this.#attempt.seed;
  }

  get attempt(): number {
    return this.#attempt.description.attempt;
  }

  get cores(): number {
    return this.#attempt.description.cores;
  }

  get meta(): Context["meta"] {
    this.#attempt.session.observe(this.#attempt.id, "meta", "");
    return this.#attempt.declaration.options?.meta ?? {};
  }

  get signal(): AbortSignal {
    return this.#attempt.signal;
  }

  get progress(): Context["progress"] {
    const { id, worker } = this.#attempt;
    return (done, total) => worker.session.progress(id, Number(done), total === undefined ? total : Number(total));
  }

  get file(): Context["file"] {
    return (extension = "") => {
      if (typeof extension !== "string" || !/^[\p{L}\p{N}._-]{0,40}$/u.test(extension)) {
        throw new TypeError(`context.file() takes an extension such as "csv", not ${shown(extension)}.`);
      }
      return this.#attempt.session.keepFile(this.#attempt.id, extension.replace(/^(?=[^.])/, "."));
    };
  }
}

const PARTS: PropertyDescriptorMap = Object.fromEntries(
  Object.entries(Object.getOwnPropertyDescriptors(AttemptContext.prototype))
    .filter(([, { get }]) => get)
    .map(([name, part]) => [name, { ...part, enumerable: true }]),
);

/** Own properties let a command spread its context. They cost time, so only a command that names it gets them. */
export function contextOf(attempt: Attempt, isNamed: boolean): Context {
  const context = new AttemptContext(attempt);
  return isNamed ? Object.defineProperties(context, PARTS) : context;
}
