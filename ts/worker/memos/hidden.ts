// Caches whose use cannot be watched: a package's, an object's, or any other state that two commands can reach.
//
// A command may have been served from one if it shares such state with an earlier command, and names a file that the
// earlier one read. Then it also inherits what that command read without naming it, such as a template's includes.
import { basename, dirname, extname } from "node:path";
import type { Command, Input, Reads } from "./reads.ts";

/** An input, and the first attempt of a command that read it. */
interface Entry {
  input: Input;
  reads: Reads;
}

/** What one command may inherit of the entries so far. */
interface Candidates {
  /** How many entries have been looked at. */
  count: number;
  named: Entry[];
  /** Members' own files, which it could compute the path of. */
  ownFiles: Entry[];
  /** Whether members also read files like their own that no item of theirs names, such as last year's. */
  readsNeighbours: boolean;
}

const overlap = <T>(one: Set<T>, other: Set<T>): boolean => [...one].some((each) => other.has(each));
const isAlike = (one: string, other: string): boolean =>
  dirname(one) === dirname(other) && extname(one) === extname(other);

export class HiddenCaches {
  readonly #entries: Entry[] = [];
  readonly #known = new Map<Command, Set<string>>();
  /** By a file's name, and by the first of its own words. */
  readonly #byWord = new Map<string, Entry[]>();
  readonly #candidates = new Map<Command, Candidates>();

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  /** Keeps what an attempt read, if it has anywhere to leave it. */
  add(reads: Reads): void {
    const { command, inputs } = reads;
    if (inputs.length === 0) return;
    const known = this.#known.get(command) ?? new Set();
    this.#known.set(command, known);
    for (const input of inputs) {
      const id = `${input.sort} ${input.name}`;
      if (input.sort === "probe" || known.has(id) || !(input.isByPackage || command.reach.holders.size > 0)) continue;
      known.add(id);
      const entry = { input, reads };
      this.#entries.push(entry);
      for (const word of new Set([basename(input.name), ...input.ownWords.slice(0, 1)])) {
        if (!this.#byWord.get(word)?.push(entry)) this.#byWord.set(word, [entry]);
      }
    }
  }

  /** What the attempt of `reads` may have been served. */
  inheritedBy(reads: Reads): Input[] {
    const { command, inputs, words } = reads;
    const { named, ownFiles, readsNeighbours } = this.#candidatesOf(command);
    const lookUp = (word: string): Entry[] => [word, basename(word)].flatMap((each) => this.#byWord.get(each) ?? []);
    const byItems = [...words].flatMap(lookUp).filter((entry) => this.#isForItems(entry, reads));
    const given = [...reads.givenWords].flatMap(lookUp).filter((entry) => reads.names(entry.input));
    const computes = (): boolean => words.size > 0 && inputs.some(({ name }) => command.names.matches(name));
    const hasOwn = byItems.length > 0 || reads.hasOwnFile || (ownFiles.length > 0 && computes());
    const found = [...named, ...[...byItems, ...given].filter((entry) => shares(command, entry))];
    const read = new Set(inputs.filter(({ sort }) => sort !== "probe").map(({ name }) => name));
    // One that reads in a folder for itself names that folder for this reason.
    const isMissed = ({ input: { name, sort } }: Entry): boolean =>
      !read.has(name) && (sort !== "listing" || !inputs.some((own) => own.name.startsWith(`${name}/`)));
    const served = found.concat(hasOwn && !readsNeighbours ? [] : ownFiles).filter(isMissed);
    const fillers = new Set(served.map((entry) => entry.reads));
    return [...served.map(({ input }) => input), ...[...fillers].flatMap(unnamedInputs)];
  }

  #isForItems({ input, reads: filler }: Entry, { command, words }: Reads): boolean {
    if ([...words].some((word) => basename(word) === basename(input.name) && word.includes("."))) return true;
    const couldCompute = filler.command === command || command.names.matches(input.name);
    return couldCompute && input.ownWords.length > 0 && input.ownWords.every((word) => words.has(word));
  }

  #candidatesOf(command: Command): Candidates {
    const found = this.#candidates.get(command) ?? { count: 0, named: [], ownFiles: [], readsNeighbours: false };
    this.#candidates.set(command, found);
    for (; found.count < this.#entries.length; found.count++) {
      const entry = this.#entries[found.count];
      const { input, reads } = entry;
      if (!shares(command, entry)) continue;
      const couldCompute = input.sort === "content" && command.names.matches(input.name);
      // A member may compute its file's name from its items in a way that leaves no trace of them.
      const isOwn = input.ownWords.length > 0 || (couldCompute && reads.words.size > 0 && !reads.hasOwnFile);
      if (isOwn && !command.names.has(input.name)) {
        if (couldCompute || reads.command === command) found.ownFiles.push(entry);
      } else if (command.names.has(input.name) || (input.isByPackage && !couldName(reads, input)))
        found.named.push(entry);
      else if (couldCompute) {
        found.named.push(entry);
        found.readsNeighbours ||=
          !reads.names(input) && reads.inputs.some((own) => own.ownWords.length > 0 && isAlike(own.name, input.name));
      }
    }
    return found;
  }
}

function shares({ reach }: Command, { input, reads }: Entry): boolean {
  const theirs = reads.command.reach;
  return overlap(reach.holders, theirs.holders) || (input.isByPackage && overlap(reach.packages, theirs.packages));
}

/** Whether the attempt asked for `input`: by its name, by a pattern, or by listing its folder. */
function couldName(reads: Reads, input: Input): boolean {
  const isListed = reads.inputs.some(({ name, sort }) => sort === "listing" && name === dirname(input.name));
  return isListed || reads.names(input) || reads.command.names.matches(input.name);
}

const unnamed = new WeakMap<Reads, Input[]>();

function unnamedInputs(reads: Reads): Input[] {
  const inputs =
    unnamed.get(reads) ?? reads.inputs.filter((input) => input.ownWords.length === 0 && !reads.names(input));
  unnamed.set(reads, inputs);
  return inputs;
}
