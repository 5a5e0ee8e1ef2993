import { copyOf } from "./copy.ts";
import { type Declared, type Item, state } from "./state.ts";
import { isTable, rowsOf, take } from "./tables.ts";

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

/** The rows of an array or a table, and a way to pick some by their positions. */
function rowsIn(source: unknown): { all: unknown[]; pick(positions: number[]): unknown } {
  const whole = state().declared.has(source as Declared) ? (source as Declared).result : source;
  if (isTable(whole)) return { all: rowsOf(whole), pick: (positions) => take(whole, positions) };
  const all = copyOf(itemsOf(source).map(({ value }) => value)) as unknown[];
  return { all, pick: (positions) => positions.map((at) => all[at]) };
}

/** An axis of contiguous, near-equal slices. */
export function split(rows: unknown, count: number): Pick<Declared, "items"> {
  const items = (): Item[] => {
    const { all, pick } = rowsIn(rows);
    const edge = (index: number): number =>
      index * Math.floor(all.length / count) + Math.min(index, all.length % count);
    return Array.from({ length: count }, (_, index) => {
      const positions = Array.from({ length: edge(index + 1) - edge(index) }, (_, at) => edge(index) + at);
      return { id: String(index + 1), value: pick(positions), built: true };
    });
  };
  return { items };
}

/** An axis of the rows that share a key. A member whose key is a date gets its name from rmake's list. */
export function group(rows: unknown, by: string | ((row: never) => unknown)): Pick<Declared, "items"> {
  const items = (): Item[] => {
    const [{ all, pick }, groups] = [rowsIn(rows), new Map<unknown, { key: unknown; positions: number[] }>()];
    all.forEach((row, at) => {
      const key: unknown = typeof by === "string" ? Object(row)[by] : by(row as never);
      const same = key instanceof Date ? key.toJSON() : Object(key) === key ? String(key) : key;
      if (groups.get(same)?.positions.push(at) === undefined) groups.set(same, { key, positions: [at] });
    });
    return [...groups.values()].map(({ key, positions }) => ({ id: idOf(key), value: pick(positions), built: true }));
  };
  return { items };
}
