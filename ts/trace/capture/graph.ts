import type { Place } from "../../protocol/errors.ts";

/** A node, a declaration, a small integer or a string: an index above two tag bits. */
export type Ref = number;

/** What a node stands for. The core has the same numbers. */
export const Kind = {
  /** A function, class or initialising expression. Its subject is a site. */
  Code: 0,
  /** Data. Its subject is a label, such as a type or a digest, that is hashed and never stored. */
  Value: 1,
  /** An installed package. Its subject is the label `name@version`. */
  Package: 2,
  /** An environment variable. Its subject is the name's label; an edge leads to its value. */
  Env: 3,
  /** A path or URL known before the run. Its subject is a site whose `name` is the path. */
  Input: 4,
  Output: 5,
  /** A call of `fileOut` whose path is not known yet. Its subject is ignored. */
  ComputedOutput: 6,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** A piece of source. Only `hash` counts in a fingerprint; the rest explains it. */
export interface Site {
  /** 32 hex digits. Ignored for inputs and outputs, whose path counts, relative to the root. */
  hash: string;
  /** The hash with the passwords of its URLs, if it leaves any out. */
  withPassword?: string;
  /** Its hash without names, as analysis gave it. */
  nameless?: string;
  /** Empty for an anonymous function. */
  name: string;
  place?: Place;
  /** The text as the user wrote it. */
  source: string;
  /** Set on an expression that made or changed an object. */
  expression?: true;
}

/** The capture graph as the core reads it. Each node in `words` is `id, kind, subject, count, (label, ref)…`. */
export interface PackedGraph {
  words: Uint32Array;
  labels: string[];
  sites: Site[];
}

const SMALL_LIMIT = 2 ** 28;

/**
 * The label of a kind of edge that rmake 0.1 did not have. The engine can leave such edges out, to tell whether a result
 * of that release still holds.
 */
export const added = (what: string): string => ` (+${what})`;

/** The ref of the target or family that was declared at `index`. */
export const declarationRef = (index: number): Ref => index * 4 + 1;

/** Collects what code refers to, for the core to hash. Edges keep their order, and may form cycles. */
export class GraphWriter {
  #words: Uint32Array = new Uint32Array(1024);
  #length = 0;
  #nodes = 0;
  readonly #labelIds = new Map<string, number>();
  readonly #sites: Site[] = [];

  /** The number of a text. An edge's label is shown to the user: `config.alpha`, `.fit`, `[2]`. */
  label(text: string): number {
    let id = this.#labelIds.get(text);
    if (id === undefined) this.#labelIds.set(text, (id = this.#labelIds.size));
    return id;
  }

  /** The number of a site. Call it once for each. */
  site(site: Site): number {
    return this.#sites.push(site) - 1;
  }

  /** The ref of a string. */
  string(text: string): Ref {
    return this.label(text) * 4 + 3;
  }

  /** The ref of a number. */
  number(value: number): Ref {
    if (value >>> 0 === value && value < SMALL_LIMIT && !Object.is(value, -0)) return value * 4 + 2;
    return this.leaf(`number ${Object.is(value, -0) ? "-0" : value}`);
  }

  /** A value node without edges. */
  leaf(text: string): Ref {
    return this.define(this.reserve(), Kind.Value, this.label(text), []);
  }

  /** A ref for a node that `define` will describe. */
  reserve(): Ref {
    return this.#nodes++ * 4;
  }

  /** Describes a reserved node. From `start` to `end`, `edges` alternates labels and refs. */
  define(
    ref: Ref,
    kind: Kind,
    subject: number,
    edges: ArrayLike<number>,
    end: number = edges.length,
    start: number = 0,
  ): Ref {
    const length = end - start;
    let at = this.#length;
    this.#length += 4 + length;
    if (this.#length > this.#words.length) {
      const grown = new Uint32Array(this.#length * 2);
      grown.set(this.#words);
      this.#words = grown;
    }
    const words = this.#words;
    words[at++] = ref / 4;
    words[at++] = kind;
    words[at++] = subject;
    words[at++] = length / 2;
    for (let i = start; i < end; i++) words[at++] = edges[i];
    return ref;
  }

  pack(): PackedGraph {
    return { words: this.#words.subarray(0, this.#length), labels: [...this.#labelIds.keys()], sites: this.#sites };
  }
}

/** Each node's parents. */
export function parentsIn({ words }: PackedGraph): Map<Ref, Ref[]> {
  const parents = new Map<Ref, Ref[]>();
  for (let at = 0; at < words.length; at += 4 + 2 * words[at + 3]) {
    if (words[at + 1] !== Kind.Code && words[at + 1] !== Kind.Value) continue;
    for (let edge = 0; edge < words[at + 3]; edge++) {
      const to = words[at + 5 + 2 * edge];
      if (to % 4 === 0) append(parents, to, words[at] * 4);
    }
  }
  return parents;
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** The nodes of `start`, and all that `next` leads to from them. */
export function closure(start: Iterable<Ref>, next: (ref: Ref) => Iterable<Ref> | undefined): Set<Ref> {
  const found = new Set(start);
  for (const ref of found) for (const each of next(ref) ?? []) found.add(each);
  return found;
}
