// Puts each member's name and axes beside its value.
import type { MemberList } from "../protocol/generated.ts";
import type { ReadMember } from "../protocol/results.ts";

/** The engine's list of members, whose values a selection holds. */
export type Members = Omit<MemberList, "selection">;

/** How to get the items that are not members. */
export interface ItemSource {
  literal(family: number, axis: number, index: number): unknown;
  decode(bytes: Uint8Array): unknown;
}

/** `values` are those of the selection: the members', and then those of the members that are items. */
export function withAxes({ axes, members, items }: Members, values: unknown[], source: ItemSource): ReadMember[] {
  const read = items.map((item) => {
    if (item === null || typeof item === "number") return item === null ? undefined : values[item];
    if ("hex" in item) return source.decode(Buffer.from(item.hex, "hex"));
    if ("family" in item) return source.literal(item.family, item.axis, item.index);
    throw new Error("the stored items of one of its axes are missing");
  });
  return members.map(([name, positions], at) => ({
    name,
    axes: Object.fromEntries(axes.map((axis, column) => [axis, read[positions[column]]])),
    value: values[at],
  }));
}
