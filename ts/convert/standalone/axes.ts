import { copyOf } from "./copy.ts";
import { type Declared, type Item, state } from "./state.ts";

/** The items of an array, of a family, or of a target's array. */
export function itemsOf(axis: unknown): Item[] {
  const declared = (state().families.get(axis as object) ?? axis) as Declared;
  if (declared.items) return declared.items();
  const values = (Array.isArray(axis) ? axis : declared.result) as unknown[];
  const built = [...state().declared].some(({ result }) => result === values);
  return values.map((value): Item => {
    const inner = value as Declared;
    if (state().declared.has(inner)) return { id: inner.name, value: inner.result, built: true };
    return { id: idOf(value), value, built };
  });
}

/** What stands for an item in a member's name, where that is not a hash. */
function idOf(value: unknown): string | undefined {
  if ((typeof value === "object" && value !== null) || typeof value === "symbol") return undefined;
  const text = typeof value === "function" ? value.name : Object.is(value, -0) ? "-0" : String(value);
  return text.length <= 40 && /^[^\p{Cc}\p{Cs}]+$/u.test(text) ? text : undefined;
}

/** An axis of contiguous, near-equal slices. */
export function split(rows: unknown, count: number): Pick<Declared, "items"> {
  const items = (): Item[] => {
    const all = itemsOf(rows).map(({ value }) => value);
    const edge = (index: number): number =>
      index * Math.floor(all.length / count) + Math.min(index, all.length % count);
    return Array.from({ length: count }, (_, index) => {
      return { id: String(index + 1), value: all.slice(edge(index), edge(index + 1)), built: true };
    });
  };
  return { items };
}

/** An axis of the rows that share a key. */
export function group(rows: unknown, keyOf: (row: never) => unknown): Pick<Declared, "items"> {
  const items = (): Item[] => {
    const groups = new Map<unknown, unknown[]>();
    for (const row of copyOf(itemsOf(rows).map(({ value }) => value)) as never[]) {
      const key = keyOf(row);
      if (groups.has(key)) groups.get(key)!.push(row);
      else groups.set(key, [row]);
    }
    return [...groups].map(([key, value]) => ({ id: idOf(key), value, built: true }));
  };
  return { items };
}
