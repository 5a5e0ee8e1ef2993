import type { Place } from "../../../protocol/errors.ts";
import type { Warn } from "../../problem.ts";

/** What can be numbered and referred to, by the prefix of its label. */
export const KINDS: Record<string, string> = {
  fig: "Figure",
  tbl: "Table",
  sec: "Section",
  eq: "Equation",
  lst: "Listing",
  thm: "Theorem",
  lem: "Lemma",
  cor: "Corollary",
  prp: "Proposition",
  def: "Definition",
  exm: "Example",
  exr: "Exercise",
};

/** The prefix of a label that can be referred to. */
export function kindOf(label: string = ""): string | undefined {
  const prefix = /^(\w+)-/.exec(label)?.[1] ?? "";
  return Object.hasOwn(KINDS, prefix) ? prefix : undefined;
}

/** The ids of a page, and the numbers of those that can be referred to. */
export class Labels {
  readonly #numbers = new Map<string, string | undefined>();
  readonly #counts = new Map<string, number>();
  readonly #warn: Warn;

  constructor(warn: Warn) {
    this.#warn = warn;
  }

  has(id: string): boolean {
    return this.#numbers.has(id);
  }

  numberOf(id: string): string | undefined {
    return this.#numbers.get(id);
  }

  /** The next number of a kind. */
  next(kind: string): string {
    this.#counts.set(kind, (this.#counts.get(kind) ?? 0) + 1);
    return String(this.#counts.get(kind));
  }

  /** Takes an id that the author gave. Gives it back, unless it was taken already. */
  claim(id: string | undefined, place: Place, number?: string): string | undefined {
    if (id === undefined) return undefined;
    if (!this.has(id)) return (this.#numbers.set(id, number), id);
    this.#warn(`The label ${id} is used twice, and links lead to the first.`, place);
    return undefined;
  }

  /** Takes the first free id that starts with `wanted`. */
  unique(wanted: string): string {
    let id = wanted;
    for (let count = 1; this.has(id) || /^footnote(-ref)?\d+$/.test(id); count++) id = `${wanted}-${count}`;
    this.#numbers.set(id, undefined);
    return id;
  }
}
