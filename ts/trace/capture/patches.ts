import type { Origins } from "../../loader/origins.ts";
import { Tag } from "../../loader/tags.ts";

/** Something that the project has put on one of the language's own objects, such as `Array.prototype.sum`. */
export interface Patch {
  label: string;
  value: unknown;
  /** Finds its name in source. No variable leads to it, so any code with that word may use it. */
  mention: RegExp;
}

const TYPES = [Object, Array, String, Number, Boolean, BigInt, Date, RegExp, Map, Set, Promise, Float64Array];

/** The language calls these for code that does not name them. */
const CALLED_UNNAMED = new Map([
  ["toJSON", /\b(toJSON|stringify)\b/],
  ["toString", /^/],
  ["valueOf", /^/],
]);

const HOLDERS: [string, object][] = [
  ["Math", Math],
  ["JSON", JSON],
  ...TYPES.flatMap((type): [string, object][] => [
    [type.name, type],
    [`${type.name}.prototype`, type.prototype],
  ]),
];

/** The patches as they are now. The language's own properties are not enumerable. */
export function findPatches(origins: Origins): Patch[] {
  return HOLDERS.flatMap(([name, holder]) =>
    Object.getOwnPropertyNames(holder).flatMap((key) => {
      const property = Object.getOwnPropertyDescriptor(holder, key)!;
      const value: unknown = property.get ?? property.value;
      if (!(property.enumerable || Tag.site(value) || origins.isMade(value)) || !/^\w+$/.test(key)) return [];
      return [{ label: `${name}.${key}`, value, mention: CALLED_UNNAMED.get(key) ?? new RegExp(`\\b${key}\\b`) }];
    }),
  );
}
