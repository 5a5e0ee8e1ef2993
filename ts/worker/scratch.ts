// The array through which the core answers a worker's frequent calls: a header of eight words, then a small value.

const HEADER = 32;

export const scratch: Uint8Array = new Uint8Array(HEADER + 16 * 1024);
export const header: Uint32Array = new Uint32Array(scratch.buffer, 0, HEADER / 4);

/** After `take` and `unpack`, the header is: declaration, action, axis, attempt, number of parts, sharing. */
export const Action = { Command: 0, Join: 1, Trigger: 2, Slice: 3, Describe: 4 } as const;

/** Whether other attempts may be open on the thread, and whether this one then has a time limit. */
export const Sharing = { Alone: 0, Shared: 1, Limited: 2 } as const;

/** What `open` takes. */
export const Source = { Target: 0, Axis: 1, Part: 2, Member: 3, MemberAxis: 4 } as const;
export type Source = (typeof Source)[keyof typeof Source];

/** After `open`, the first word is one of these, and the others are as each says. */
export const Opened = {
  /** Declaration, the size's low and high words, the hash. */
  Bytes: 0,
  /** The family's number in this task, its number of members, and how many that were left out follow those. */
  Family: 1,
  /** Declaration, axis, index. */
  Literal: 2,
  Unbuilt: 3,
  Unknown: 4,
  /** A member that was left out of its family. */
  Missing: 5,
} as const;

/** The bytes of the value that was opened, if they came with the header. */
export function smallValue(size: number): Uint8Array | undefined {
  return HEADER + size <= scratch.length ? scratch.subarray(HEADER, HEADER + size) : undefined;
}
