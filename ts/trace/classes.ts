import { relative, sep } from "node:path";
import type { ClassTable } from "../values/index.ts";
import type { ProjectClass } from "../loader/types.ts";

/** A class as a record lists it. */
export interface StoredClass {
  name: string;
  hash: string;
  file: string;
}

type Known = StoredClass & { hidden: boolean; hasTwin?: boolean; prototype: object };

/** The project's classes, for values that hold their instances. */
export class Classes implements ClassTable {
  readonly #byPrototype: Map<object, Known>;

  constructor(root: string, classes: ProjectClass[], hashes: string[]) {
    const known = classes.map(({ name, file, hidden, value: { prototype } }, at): [object, Known] => [
      prototype,
      { name, hash: hashes[at], file: relative(root, file).replaceAll(sep, "/"), hidden, prototype },
    ]);
    this.#byPrototype = new Map(known);
    const firsts = new Map<string, Known>();
    for (const each of this.#byPrototype.values()) {
      const first = firsts.get(each.hash + each.name);
      if (first) first.hasTwin = each.hasTwin = true;
      else firsts.set(each.hash + each.name, each);
    }
  }

  identify(prototype: object): Known | undefined {
    return this.#byPrototype.get(prototype);
  }

  /** A value outlives an edit of its class if a trigger says so, and `read` gives outdated values too. */
  resolve(name: string, hash: string): object {
    const named = [...this.#byPrototype.values()].filter((known) => known.name === name);
    const found = named.find((known) => known.hash === hash) ?? (named.length === 1 ? named[0] : undefined);
    if (!found) throw new Error(`it holds an instance of the class ${name}, which the plan no longer has`);
    if (found.hasTwin) {
      const remedy = "Give one of them another name";
      throw new Error(
        `it holds an instance of ${name}, and the plan has several classes with that name and code. ${remedy}`,
      );
    }
    return found.prototype;
  }

  /** A view of this table for encoding one value. */
  recorder(): ClassRecorder {
    return new ClassRecorder(this);
  }
}

/** Notes which classes an encoder meets. */
export class ClassRecorder implements ClassTable {
  readonly #classes: Classes;
  #met?: Set<Known>;

  constructor(classes: Classes) {
    this.#classes = classes;
  }

  identify(prototype: object): Known | undefined {
    const known = this.#classes.identify(prototype);
    if (known) (this.#met ??= new Set()).add(known);
    return known;
  }

  resolve(name: string, hash: string): object {
    return this.#classes.resolve(name, hash);
  }

  met(): StoredClass[] | undefined {
    return this.#met && [...this.#met].map(({ name, hash, file }) => ({ name, hash, file }));
  }
}
