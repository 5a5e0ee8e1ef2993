import { itemsOf } from "./axes.ts";
import { copyOf } from "./copy.ts";
import { type Declared, type Item, type Settings, state } from "./state.ts";
import { type Command, argsOf, declareTarget, runCommand, seedFor } from "./steps.ts";

type MemberCommand = (args: Record<string, unknown>, context: Parameters<Command>[0]) => unknown;

/** A member before it runs: its own items by axis, all of its axes, and its command. */
interface Planned {
  items: Item[];
  axes: Record<string, Item>;
  command: Command;
}

/** One member per position. */
export function map(axes: Record<string, unknown>, command: MemberCommand, options?: Settings): Declared {
  return family(options, () => {
    const lists = Object.values(axes).map(itemsOf);
    if (lists.some((list) => list.length !== lists[0].length)) throw new Error("The axes of a map differ in length");
    return lists[0].map((_, index) =>
      memberOf(
        Object.keys(axes),
        lists.map((list) => list[index]),
        command,
      ),
    );
  });
}

/** One member per combination. The last axis varies fastest. */
export function cross(axes: Record<string, unknown>, command: MemberCommand, options?: Settings): Declared {
  return family(options, () => {
    const extend = (rows: Item[][], list: Item[]): Item[][] => rows.flatMap((row) => list.map((it) => [...row, it]));
    const rows = Object.values(axes).map(itemsOf).reduce(extend, [[]]);
    return rows.map((row) => memberOf(Object.keys(axes), row, command));
  });
}

/** One member per distinct value of the axes in `by`. */
export function combine(
  parts: unknown,
  by: string[],
  command: (values: unknown[], ...rest: Parameters<MemberCommand>) => unknown,
  options?: Settings,
): Declared {
  const { isDeepStrictEqual } = process.getBuiltinModule("node:util");
  const same = (a: Item, b: Item): boolean => a === b || (a.id === b.id && isDeepStrictEqual(a.value, b.value));
  return family(options, () => {
    const groups: { items: Item[]; values: unknown[] }[] = [];
    for (const { axes, value } of itemsOf(parts)) {
      const items = by.map((key) => axes![key]);
      const found = groups.find((it) => it.items.every((item, index) => same(item, items[index])));
      if (found) found.values.push(value);
      else groups.push({ items, values: [value] });
    }
    return groups.map(({ items, values }) => {
      const axes = Object.fromEntries(by.map((key, index) => [key, items[index]]));
      return { items, axes, command: (context) => command(copyOf(values) as unknown[], argsOf(axes), context) };
    });
  });
}

/** Joins neighbours pairwise, in order. The left side of each join is a power of two long. */
export function reduce(parts: unknown, join: (left: never, right: never) => unknown, options: Settings = {}): Declared {
  const joinAll = async (name: string, values: unknown[], start: number, whole: boolean): Promise<unknown> => {
    if (values.length === 0) throw new Error(`${name} has nothing to reduce`);
    if (values.length === 1) return values[0];
    const half = 2 ** Math.ceil(Math.log2(values.length) - 1);
    const left = await joinAll(name, values.slice(0, half), start, false);
    const right = await joinAll(name, values.slice(half), start + half, false);
    const id = whole ? name : `${name}_${start + 1}-${start + values.length}`;
    const seed = (whole ? options.seed : undefined) ?? seedFor(id, options.seed);
    return runCommand(id, seed, options, () => join(copyOf(left) as never, copyOf(right) as never));
  };
  return declareTarget(options, (name) =>
    joinAll(
      name,
      itemsOf(parts).map(({ value }) => value),
      0,
      true,
    ),
  );
}

/** The names that rmake gave a family's members. Their seeds follow from these. */
export function nameMembers(name: string, members: string[]): void {
  state().memberNames.set(name, members);
}

/** A member of a `map` or a `cross`, which also has the axes that its items were made from. */
function memberOf(keys: string[], items: Item[], command: MemberCommand): Planned {
  const direct = Object.fromEntries(keys.map((key, index) => [key, items[index]]));
  const axes: Record<string, Item> = Object.assign({}, ...items.map((item) => item.axes).reverse(), direct);
  return { items, axes, command: (context) => command(argsOf(axes), context) };
}

/** Runs each member under the name, and so the seed, that it has in rmake. */
function family(options: Settings = {}, plan: () => Planned[]): Declared {
  const [members, failures]: [Item[], object[]] = [[], []];
  const declared = declareTarget(options, async (name) => {
    const planned = plan().slice(0, state().config.maxExpand);
    const ids = planned.map(({ items, axes }) => (options.id ? [options.id(argsOf(axes))] : items.map(({ id }) => id)));
    const listed = state().memberNames.get(name);
    const names = listed?.length === planned.length ? listed : memberNames(name, ids);
    const isUnknown = (item: Item): boolean => item.id === undefined || item.guessed === true;
    const guessed = names !== listed && !options.id && planned.some(({ items }) => items.some(isUnknown));
    const unwarned = new Set(guessed ? [name] : []);
    for (const [index, { axes, command }] of planned.entries()) {
      const id = names[index];
      try {
        const value = await runCommand(id, seedFor(id, options.seed), options, (context) => {
          if (unwarned.has(name)) warnOnDraw(name, unwarned);
          return command(context);
        });
        members.push({ id, guessed, axes, built: true, value });
      } catch (error) {
        if (options.allowFailures !== true && failures.length >= Number(options.allowFailures ?? 0)) throw error;
        failures.push({ name: id, axes: argsOf(axes), error: { kind: "error", message: (error as Error)?.message } });
      }
    }
    const values = members.map(({ value }) => value);
    state().families.set(values, declared);
    return values;
  });
  return Object.assign(declared, { items: () => members, failures });
}

/** A name for each list of ids. Repeats are numbered from 2. */
function memberNames(name: string, ids: (string | undefined)[][]): string[] {
  const plain = ids.map((each) => `${name}_${each.length > 0 ? each.map((id) => id ?? "item").join("_") : "all"}`);
  const [taken, counts] = [new Set(plain), new Map<string, number>()];
  return plain.map((first) => {
    let count = (counts.get(first) ?? 0) + 1;
    counts.set(first, count);
    if (count === 1) return first;
    while (taken.has(`${first}_${count}`)) count++;
    counts.set(first, count);
    taken.add(`${first}_${count}`);
    return `${first}_${count}`;
  });
}

/** Speaks up, once for a family, if the running command draws from a seed that is not rmake's. */
function warnOnDraw(name: string, unwarned: Set<string>): void {
  const { random } = Math;
  Math.random = () => {
    unwarned.delete(name);
    console.warn(`${name} draws other random numbers than in rmake. Run rmake, then export the plan again.`);
    return (Math.random = random)();
  };
}
