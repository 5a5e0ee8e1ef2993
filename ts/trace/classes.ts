import { dirname, join, relative, sep } from "node:path";
import type { KnownCodec, ValueContext } from "../values/index.ts";
import type { ProjectClass } from "../loader/types.ts";

/** A class as a record lists it. */
export interface StoredClass {
  name: string;
  hash: string;
  file: string;
}

type Known = StoredClass & { hidden: boolean; hasTwin?: boolean; prototype: object };

/** The project's classes and codecs, for values that need them. */
export class Classes implements ValueContext {
  readonly root: string;
  readonly codecs: KnownCodec[];
  readonly #byPrototype: Map<object, Known>;

  constructor(root: string, classes: ProjectClass[], hashes: string[], codecs: KnownCodec[] = []) {
    this.root = root;
    this.codecs = codecs;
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

  /** A view of this table for one value. `findFolders` gives the folders of its store. */
  recorder(findFolders: () => string[]): ClassRecorder {
    return new ClassRecorder(this, findFolders);
  }
}

/** Notes which classes and codecs an encoder meets. */
export class ClassRecorder implements ValueContext {
  readonly root: string;
  readonly codecs: KnownCodec[];
  usedCodecs?: Set<KnownCodec>;
  /** The files of other targets' values whose paths were met. */
  valueFiles?: Set<string>;
  readonly #classes: Classes;
  readonly #findFolders: () => string[];
  #folders?: string[];
  #met?: Set<Known>;

  constructor(classes: Classes, findFolders: () => string[]) {
    ({ root: this.root, codecs: this.codecs } = this.#classes = classes);
    this.#findFolders = findFolders;
  }

  storeFolders(): string[] {
    return (this.#folders ??= this.#findFolders());
  }

  useStorePath(folder: number, rest: string): void {
    const [[kept, values], name] = [this.storeFolders(), /^[\da-f]{32}\.[a-z]+/.exec(rest)?.[0]];
    // A worker without the store has a folder of its own, which the coordinator cannot check.
    if (folder === 1 && name && dirname(values) === dirname(kept))
      (this.valueFiles ??= new Set()).add(join(values, name));
  }

  useCodec(codec: KnownCodec): void {
    (this.usedCodecs ??= new Set()).add(codec);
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
    if (!this.#met && !this.usedCodecs) return undefined;
    const codecs = Array.from(this.usedCodecs ?? [], ({ codec, hash }) => ({ name: codec.name, hash, file: "" }));
    return [...Array.from(this.#met ?? [], ({ name, hash, file }) => ({ name, hash, file })), ...codecs];
  }
}
