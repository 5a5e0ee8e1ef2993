import { realEnvironment } from "../../loader/environment.ts";
import type { External } from "../../loader/external.ts";
import type { Site } from "../../loader/module.ts";
import { isOpen } from "../../loader/objects.ts";
import type { Recording } from "../../loader/recording.ts";
import { type Reader, Tag } from "../../loader/tags.ts";
import type { Problem } from "../../protocol/errors.ts";
import { Code } from "./code.ts";
import { describeData, describeFunctionState } from "./data.ts";
import { added, type GraphWriter, type Ref } from "./graph.ts";
import { Histories } from "./histories.ts";
import { LoadInputFinder } from "./load-inputs.ts";
import { MemoFinder } from "./memos.ts";
import { Opaque } from "./opaque.ts";
import type { TracerOptions } from "./options.ts";
import { Packages } from "./packages.ts";
import { Problems } from "./problems.ts";
import { SharedDataFinder } from "./shared-data.ts";
import { type Findings, Traversal } from "./traversal.ts";

const noFindings = (): Findings => ({
  problems: new Problems(),
  memos: new MemoFinder(),
  loadInputs: new LoadInputFinder(),
  sharedData: new SharedDataFinder(),
});

/** Writes all that a value refers to into the capture graph. Use it after `loader.seal()`, before any command runs. */
export class Tracer extends Traversal {
  readonly #code: Code = new Code(this);
  readonly #histories: Histories = new Histories(this, () => this.withoutPlan.#histories);
  readonly #packages: Packages = new Packages(this, this.#histories, () => this.withoutPlan.#histories);
  readonly #opaque: Opaque = new Opaque(this, this.#histories, this.#packages);
  #withoutPlan?: Tracer;

  constructor(recording: Recording, graph: GraphWriter, options: TracerOptions, parent?: Tracer) {
    super(recording, graph, options, parent?.findings ?? noFindings(), parent);
  }

  get withoutPlan(): Tracer {
    return this.seesPlan ? (this.#withoutPlan ??= new Tracer(this.recording, this.graph, this.options, this)) : this;
  }

  linkCode(site: Site, reader: Reader): number {
    return this.#code.link(site, reader);
  }

  exportOf(external: External, name: string): Ref {
    return this.#packages.exportOf(external, name);
  }

  isReadable(object: object): boolean {
    return isOpen(object) && !this.recording.opaque.owners.hasHistory(object);
  }

  isMarker(value: unknown): boolean {
    return this.#code.isMarker(value);
  }

  /** Ends the tracing, and gives the blind spots and undefined names that it met. */
  finish(): Problem[] {
    const { problems, recording } = this;
    recording.opaque.packages.state.close();
    if (Math.random !== recording.before.random) problems.replacedRandom();
    if (realEnvironment.TZ !== recording.before.zone) problems.changedZone();
    return problems.list();
  }

  protected linkObject(object: object): string {
    return this.#opaque.describe(object) ?? describeData(this, object);
  }

  protected linkFunction(value: object, site: Site): number {
    const subject = this.#code.link(site, Tag.reader(value));
    describeFunctionState(this, value, site);
    const uses = site.kind === "class" && this.recording.opaque.classUses.get(value);
    if (uses) this.#histories.linkOperations(uses, added("used"));
    return subject;
  }
}
