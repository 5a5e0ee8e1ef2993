// A command that takes a file's content from a memo never reads that file. It inherits the inputs of the command that
// filled the memo.
import { tellPackagesApart } from "../../observe/index.ts";
import { attemptsToCharge, openAttempts } from "../../plan/attempt.ts";
import type { Declaration } from "../../plan/registry.ts";
import type { MemoPlaces, Slot } from "../../trace/capture/memos.ts";
import type { Ref } from "../../trace/capture/graph.ts";
import { HiddenCaches } from "./hidden.ts";
import { isIn } from "./names.ts";
import { Command, type Input, type Reader, Reads } from "./reads.ts";
import { Tables } from "./tables.ts";

export type { Reader };

/** One attempt's dealings with memos. */
export interface MemoUse {
  reads: Reads;
  /** The variables and fields that its code can reach, each with what it held at the start. */
  slots: Map<Slot, unknown>;
}

const usesOf = (attempts: Iterable<object>): MemoUse[] =>
  [...attempts].flatMap((attempt) => (attempt as { memos?: MemoUse }).memos ?? []);
const readsOf = (attempts: Iterable<object>): Reads[] => usesOf(attempts).map(({ reads }) => reads);

/** The reads behind each entry of a worker's memos. */
export class MemoInputs {
  readonly #root: string;
  readonly #memos: MemoPlaces;
  readonly #refOf: (code: unknown) => Ref;
  readonly #commands = new Map<Declaration, Command>();
  readonly #tables: Tables;
  readonly #hidden = new HiddenCaches();
  /** By the content of a slot, which several functions may reach. */
  readonly #fillers = new Map<unknown, Reads[]>();

  constructor(root: string, memos: MemoPlaces, refOf: (code: unknown) => Ref) {
    this.#root = root;
    this.#memos = memos;
    this.#refOf = refOf;
    if (memos.hasPackages) tellPackagesApart();
    this.#tables = new Tables(memos.tables, () => readsOf(attemptsToCharge()));
  }

  begin(declaration: Declaration, reader: Reader): MemoUse {
    const command = this.#commandOf(declaration);
    if (openAttempts().size > 0) this.#tables.claimNewEntries(readsOf(openAttempts()));
    const slots = this.#memos.hasSlots ? command.reach.slots : [];
    return { reads: new Reads(this.#root, command, reader), slots: new Map(slots.map((slot) => [slot, slot.read()])) };
  }

  /** The attempt awaits for the first time. What was added since `begin` is its own, whoever else is open. */
  paused({ reads }: MemoUse): void {
    this.#tables.claimNewEntries([reads]);
  }

  /** All that an attempt inherits. Where another open attempt may have filled a memo, it did. */
  inherited(use: MemoUse): Input[] {
    const { reads, slots } = use;
    const others = usesOf(openAttempts()).filter((other) => other !== use);
    const hit = (filler: Reads): unknown => reads.hits.set(filler, reads.hits.get(filler) ?? new Set());
    if (others.length > 0 && this.#tables.claimNewEntries(readsOf(openAttempts())))
      others.forEach((other) => hit(other.reads));
    for (const [slot, atStart] of slots) {
      const now = slot.read();
      for (const other of others) if (other.slots.has(slot) && other.slots.get(slot) !== now) hit(other.reads);
      for (const content of [atStart, now]) this.#fillers.get(content)?.forEach(hit);
    }
    // What comes out of one memo may go into another.
    for (const filler of reads.hits.keys()) for (const next of filler.hits.keys()) if (next !== reads) hit(next);
    for (const other of others) if (other.reads.mayHaveInputs) this.#hidden.add(other.reads);
    const watched = reads.hits.size > 0 ? throughHits(reads) : [];
    return this.#hidden.isEmpty ? watched : [...watched, ...this.#hidden.inheritedBy(reads)];
  }

  end({ reads, slots }: MemoUse): void {
    reads.end();
    this.#hidden.add(reads);
    for (const [slot, atStart] of reads.inputs.length > 0 ? slots : []) {
      const content = slot.read() ?? undefined;
      if (content === undefined || Object.is(content, atStart)) continue;
      if (!this.#fillers.get(content)?.push(reads)) this.#fillers.set(content, [reads]);
    }
    if (reads.inputs.length > 0 || openAttempts().size > 1) this.#tables.claimNewEntries(readsOf(openAttempts()));
  }

  #commandOf(declaration: Declaration): Command {
    let command = this.#commands.get(declaration);
    if (!command) {
      const axes = Object.values(declaration.shape?.axes ?? {}).filter(
        (axis) => Array.isArray(axis) && typeof axis[0] === "function",
      );
      command = new Command(() => this.#memos.reachOf([declaration.command, ...axes.flat()].map(this.#refOf)));
      this.#commands.set(declaration, command);
    }
    return command;
  }
}

/** A member's own file passes only to one that asked for it by key or by item, or that has no file of its own. */
function throughHits(reads: Reads): Input[] {
  const isAsked = (word: string, keys: Set<string>): boolean =>
    reads.words.has(word) || [...keys].some((key) => isIn(word, key));
  const asked = [...reads.hits].flatMap(([filler, keys]) =>
    filler.inputs.filter(({ ownWords }) => ownWords.every((word) => isAsked(word, keys))),
  );
  const hasOwn = reads.hasOwnFile || asked.some(({ ownWords }) => ownWords.length > 0);
  return hasOwn ? asked : [...reads.hits.keys()].flatMap(({ inputs }) => inputs);
}
