export interface Settings {
  name?: string;
  seed?: number;
  cores?: number;
  maxExpand?: number;
  meta?: Record<string, unknown>;
  format?: string | { encode(value: unknown): Uint8Array | Promise<Uint8Array>; decode(bytes: Uint8Array): unknown };
  codecs?: { test(value: unknown): boolean; encode(value: unknown): unknown; decode(data: unknown): unknown }[];
  id?(axes: Record<string, unknown>): string;
  [other: string]: unknown;
}

/** One item of an axis, or one member of a family. Without an `id`, rmake names it by a hash. */
export interface Item {
  id?: string;
  /** Whether `id` stands in for a name that has a hash in it. */
  guessed?: boolean;
  value: unknown;
  /** Whether it comes from a step's result, and not from the plan's top level. */
  built?: boolean;
  axes?: Record<string, Item>;
}

export interface Declared {
  name?: string;
  options: Settings;
  build(name: string): Promise<unknown>;
  result?: unknown;
  items?(): Item[];
  readonly value: unknown;
  readonly path: never;
  readonly paths: never;
  entries(): Iterable<{ name?: string; axes: Record<string, unknown>; value: unknown }>;
}

interface State {
  config: Settings;
  /** The command that is running. */
  running?: { seed: number; pythonCalls: number };
  declared: Set<Declared>;
  /** The family that each array of members' values came from. */
  families: WeakMap<object, Declared>;
  memberNames: Map<string, string[]>;
  /** The running command's copies of the results that it has read. */
  copies: Map<unknown, unknown>;
  /** How to make a fresh copy of each result that has a format. */
  decoders: WeakMap<object, () => unknown>;
}

var sharedState: State | undefined;

/** What the stand-ins share. */
export function state(): State {
  return (sharedState ??= {
    config: {},
    declared: new Set(),
    families: new WeakMap(),
    memberNames: new Map(),
    copies: new Map(),
    decoders: new WeakMap(),
  });
}
