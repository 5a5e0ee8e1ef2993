import type { Site } from "./module.ts";

/** Gives the value of one of a site's free variables, or of a formula over `values`. */
export type Reader = (slot: number, values?: unknown[]) => unknown;

// A subclass adds its private fields to whatever this constructor returns.
class Existing {
  constructor(target: object) {
    return target;
  }
}

/** Marks a function with its site. Private fields are invisible to the user, and far cheaper than a `WeakMap`. */
export class Tag extends Existing {
  static #count = 0;
  #site: Site;
  #reader: Reader;
  #number = -1;

  private constructor(target: object, site: Site, reader: Reader) {
    super(target);
    this.#site = site;
    this.#reader = reader;
  }

  /** Of two declarations with one name, the later is the function, and is tagged last. */
  static set(target: object, site: Site, reader: Reader): void {
    if (#site in target) {
      target.#site = site;
      target.#reader = reader;
    } else {
      new Tag(target, site, reader);
    }
  }

  /** The site of a project function that was created while the plan loaded. */
  static site(value: unknown): Site | undefined {
    return typeof value === "function" && #site in value ? value.#site : undefined;
  }

  static reader(tagged: object): Reader {
    return (tagged as Tag).#reader;
  }

  /** A small number that only this function has, given on first request. */
  static number(tagged: object): number {
    const tag = tagged as Tag;
    return tag.#number < 0 ? (tag.#number = Tag.#count++) : tag.#number;
  }
}
