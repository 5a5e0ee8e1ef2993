// What one attempt read, in the form in which a later one inherits it.
import { relative } from "node:path";
import { Kind } from "../../observe/kinds.ts";
import type { Observation } from "../../observe/index.ts";
import type { Reach } from "../../trace/capture/memos.ts";
import { isIn, Names, wordsOf } from "./names.ts";

/** An attempt, as memos need it. */
export interface Reader {
  /** A member's items. */
  readonly items: unknown;
  /** The values of other targets that it has read. */
  values(): Iterable<unknown>;
  observation(): Observation | undefined;
  inheritAccess(from: Observation, place: number): void;
  inheritMarked(path: string, hash: string): void;
  readEnv(name: string): void;
}

/** One file, listing or variable that an attempt read. */
export interface Input {
  /** A path from the project's root, or a variable's name. */
  name: string;
  sort: "content" | "listing" | "probe" | "variable";
  /** Whether a package read it, which may have kept it. */
  isByPackage: boolean;
  /** The words of the member's items that are in its path. With any, it is that member's own file. */
  ownWords: string[];
  giveTo(reader: Reader): void;
}

/** What all attempts of one target or family have in common. Each part is found when it is first needed. */
export class Command {
  readonly #findReach: () => Reach;
  #reach?: Reach;
  #names?: Names;

  constructor(findReach: () => Reach) {
    this.#findReach = findReach;
  }

  get reach(): Reach {
    return (this.#reach ??= this.#findReach());
  }

  get names(): Names {
    return (this.#names ??= new Names(this.reach.texts()));
  }
}

const sortOf = (kind: number): Input["sort"] =>
  kind === Kind.List || kind === Kind.ListModules ? "listing" : kind === Kind.Stat ? "probe" : "content";

/** It may still grow while others use it, since a memo may hold a promise. */
export class Reads {
  readonly command: Command;
  /** Each marked input, with its hash then. */
  readonly marked: Map<string, string> = new Map();
  readonly variables: Set<string> = new Set();
  /** The reads behind the entries that it took from memos, each with the keys of those entries. */
  readonly hits: Map<Reads, Set<string>> = new Map();
  readonly #root: string;
  /** Until the attempt ends. */
  #reader?: Reader;
  #inputs?: Input[];
  #words?: Set<string>;
  #givenWords?: Set<string>;

  constructor(root: string, command: Command, reader: Reader) {
    this.#root = root;
    this.command = command;
    this.#reader = reader;
  }

  get mayHaveInputs(): boolean {
    return this.#reader
      ? this.marked.size + this.variables.size + this.hits.size > 0 || !!this.#reader.observation()
      : this.inputs.length > 0;
  }

  /** The words of a member's items. */
  get words(): Set<string> {
    return (this.#words ??= wordsOf([this.#reader?.items]));
  }

  /** The strings that other targets have given it, any of which may be a path. */
  get givenWords(): Set<string> {
    return (
      this.#givenWords ?? new Set([...wordsOf(this.#reader?.values() ?? [])].filter((word) => /\.[a-z]/i.test(word)))
    );
  }

  get inputs(): Input[] {
    return this.#inputs ?? this.#list(this.#reader!);
  }

  get hasOwnFile(): boolean {
    return this.inputs.some(({ ownWords }) => ownWords.length > 0);
  }

  /** Whether its code, or a value that it was given, has the name of `input`. */
  names({ name }: Input): boolean {
    return this.command.names.has(name) || [...this.givenWords].some((word) => isIn(word, name));
  }

  /** Lets go of the attempt. */
  end(): void {
    this.#inputs = this.mayHaveInputs ? this.inputs : [];
    this.#givenWords = this.#inputs.length > 0 ? this.givenWords : new Set();
    this.#reader = undefined;
    this.hits.clear();
  }

  #list(reader: Reader): Input[] {
    const observation = reader.observation();
    const file = (path: string, sort: Input["sort"], giveTo: Input["giveTo"]): Input => {
      const name = /^https?:/i.test(path) ? path : relative(this.#root, path);
      const isByPackage = observation?.readByPackages.has(path) ?? false;
      return { name, sort, isByPackage, ownWords: [...this.words].filter((word) => isIn(word, name)), giveTo };
    };
    return [
      ...Array.from(this.marked, ([path, hash]) => file(path, "content", (to) => to.inheritMarked(path, hash))),
      ...(observation?.since() ?? []).map(({ kind, path, place }) =>
        file(path, sortOf(kind), (to) => to.inheritAccess(observation!, place)),
      ),
      ...Array.from(this.variables, (name): Input => ({
        name,
        sort: "variable",
        isByPackage: false,
        ownWords: [],
        giveTo: (to) => to.readEnv(name),
      })),
    ];
  }
}
