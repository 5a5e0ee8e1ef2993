// What the project has put on the language's own objects, such as `Array.prototype.sum`. No variable leads to it.
import { isObject, keyLabel, ownValue } from "../../loader/objects.ts";
import { BUILT_IN_GLOBALS } from "../../loader/project-values.ts";
import type { Recording } from "../../loader/recording.ts";
import { Tag } from "../../loader/tags.ts";
import { added } from "./graph.ts";

export interface Patch {
  label: string;
  value: unknown;
  /** Finds the source that may use it. */
  mention: RegExp;
}

type Holder = [name: string, holder: object];

const ANY = /^/;

/** The language calls these for code that does not name them. */
const CALLED_UNNAMED = new Map([
  ["toJSON", /\b(toJSON|stringify)\b/],
  ["toString", ANY],
  ["valueOf", ANY],
]);

const withPrototype = (name: string, value: object): Holder[] => {
  const prototype = typeof value === "function" ? ownValue(value, "prototype") : undefined;
  return isObject(prototype)
    ? [
        [name, value],
        [`${name}.prototype`, prototype],
      ]
    : [[name, value]];
};

/** These are searched in every plan. None of their own properties is enumerable. */
const COMMON: Holder[] = [
  ["Math", Math],
  ["JSON", JSON],
  ...[Object, Array, String, Number, Boolean, BigInt, Date, RegExp, Map, Set, Promise, Float64Array].flatMap((type) =>
    withPrototype(type.name, type),
  ),
];

/** All the others, with the prototypes that have no global name. */
function rareHolders(): Holder[] {
  const named = [...BUILT_IN_GLOBALS].sort().flatMap((name) => {
    const value = ownValue(globalThis, name);
    return isObject(value) && value !== globalThis ? withPrototype(name, value) : [];
  });
  const iterator = Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object;
  const all: Holder[] = [
    ...withPrototype("TypedArray", Object.getPrototypeOf(Int8Array) as object),
    ["Iterator.prototype", iterator],
    ["Buffer.prototype", Buffer.prototype],
    ...named,
  ];
  const seen = new Set(COMMON.map(([, holder]) => holder));
  return all.filter(([, holder]) => !seen.has(holder) && seen.add(holder));
}

/** The patches as they are now. */
export function findPatches({ opaque: { owners, writes }, mayReflect }: Recording): Patch[] {
  const patchesOf = ([name, holder]: Holder, isCommon: boolean): Patch[] =>
    Reflect.ownKeys(holder).flatMap((key) => {
      const property = Object.getOwnPropertyDescriptor(holder, key)!;
      const value: unknown = property.get ?? property.value;
      const isWritten = (isCommon && property.enumerable) || writes.patched.get(holder)?.has(key);
      if (!isWritten && !Tag.site(value) && !owners.isMade(value)) return [];
      if (typeof key !== "string" || !/^\w+$/.test(key))
        return [{ label: added(name + keyLabel(key)), value, mention: ANY }];
      const mention = CALLED_UNNAMED.get(key) ?? new RegExp(`\\b${key}\\b`);
      return [{ label: isCommon ? `${name}.${key}` : added(`${name}.${key}`), value, mention }];
    });
  const rare = mayReflect || writes.patched.size > 0 ? rareHolders() : [];
  return [
    ...COMMON.flatMap((holder) => patchesOf(holder, true)),
    ...rare.flatMap((holder) => patchesOf(holder, false)),
  ];
}
