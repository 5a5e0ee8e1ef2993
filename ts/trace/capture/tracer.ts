import type { Problem } from "../../protocol/errors.ts";
import type { Loader } from "../../loader/types.ts";
import type { GraphWriter, Ref } from "./graph.ts";
import type { Memos } from "./memos.ts";
import { type TracerOptions, Traversal } from "./traversal.ts";

export type { TracerOptions };

/** Writes all that a value refers to into the capture graph. Use it after `loader.seal()`, before any command runs. */
export class Tracer {
  readonly #traversal: Traversal;

  constructor(loader: Loader, graph: GraphWriter, options: TracerOptions) {
    this.#traversal = new Traversal(loader.recording, graph, options);
  }

  /** The ref of any value. A function or object that was traced before costs nothing more. */
  trace(value: unknown): Ref {
    return this.#traversal.trace(value);
  }

  /** Where one command may keep what it read for the next. Ask once all is traced. */
  memos(): Memos | undefined {
    return this.#traversal.memos!.find(this.#traversal.graph);
  }

  /** The blind spots and undefined names in what has been traced. */
  problems(): Problem[] {
    const { problems, recording } = this.#traversal;
    if (Math.random !== recording.before.random) problems.replacedRandom();
    if (process.env.TZ !== recording.before.zone) problems.changedZone();
    return problems.list();
  }
}
