// Random plans of families and triggers, and edits of them. Every trigger here keeps results equal to a fresh build's.
import fc from "fast-check";
import type { Files } from "../rig.ts";

const pick = fc.nat(11);
const list = fc.array(fc.constantFrom<unknown>(0, 1, 2, "1", "a", "a_2", { k: 1 }), { minLength: 1, maxLength: 4 });

const declaration = fc.record({
  verb: fc.constantFrom("map", "map", "cross", "cross", "combine", "reduce", "value", "entries"),
  axis: fc.constantFrom("array", "target", "targets", "split", "group"),
  source: pick,
  /** Also reads: an inherited axis, an earlier declaration, a draw, a file at a computed path. */
  reads: fc.subarray(["inherited", "earlier", "random", "file"]),
  trigger: fc.constantFrom("none", "none", "always", "never", "and", "change", "upstream"),
  /** A small modulus gives equal results, which stop a rebuild. */
  modulus: fc.constantFrom(2, 1_000_003, 1_000_003),
  salt: pick,
});
type Declaration = typeof declaration extends fc.Arbitrary<infer T> ? T : never;

export interface Model {
  declarations: Declaration[];
  lists: unknown[][];
  /** The contents of two tracked files, and of one that only `change` watches. */
  files: number[];
}

export const model: fc.Arbitrary<Model> = fc.record({
  declarations: fc.array(declaration, { minLength: 6, maxLength: 6 }),
  lists: fc.tuple(list, list),
  files: fc.tuple(pick, pick, pick),
});

type Edit = (now: Model, past: Model[]) => Model;

function at<T>(items: T[], index: number, change: (item: T) => T): T[] {
  return items.with(index % items.length, change(items[index % items.length]));
}

const editList =
  (index: number, change: (items: unknown[]) => unknown[]): Edit =>
  (now) => ({ ...now, lists: at(now.lists, index, change) });
const editDeclaration =
  (index: number, change: Partial<Declaration>): Edit =>
  (now) => ({
    ...now,
    declarations: at(now.declarations, index, (old) => ({ ...old, ...change })),
  });

export const edit: fc.Arbitrary<Edit> = fc.oneof(
  fc.tuple(pick, list).map(([index, items]) => editList(index, () => items)),
  pick.map((index) => editList(index, (items) => items.toReversed())),
  pick.map((index) => editList(index, (items) => items.slice(1))),
  fc.tuple(pick, pick).map(([index, salt]) => editDeclaration(index, { salt })),
  fc.tuple(pick, declaration).map(([index, other]) => editDeclaration(index, other)),
  pick.map((index): Edit => (now) => ({ ...now, files: at(now.files, index, (n) => n + 1) })),
  pick.map(
    (index): Edit =>
      (_, past) =>
        past[index % past.length],
  ),
);

const HEAD = `import * as fs from "node:fs";
import { combine, cross, fileIn, fileOut, group, ignore, map, reduce, split, target } from "rmake";
const json = (path) => JSON.parse(fs.readFileSync(fileIn(path), "utf8"));
const stamp = () => ignore(() => fs.readFileSync("2.json", "utf8"));
const sum = (...parts) => [...JSON.stringify(parts)].reduce((hash, c) => (hash * 31 + c.charCodeAt(0)) % 1_000_003, 0);
const list0 = target(() => json("list0.json"));
const list1 = target(() => json("list1.json"));
`;

const TRIGGERS = {
  none: "{}",
  always: "{ condition: () => true }",
  never: "{ condition: false }",
  and: '{ mode: "and", condition: async () => true }',
  change: "{ change: stamp }",
  upstream: "{ change: () => list0.value.length }",
};

/** The families so far, each with the names of its members' axes. */
type Families = [string, string[]][];

function print(own: Declaration, index: number, { lists }: Model, families: Families): string {
  const [name, side] = [`d${index}`, own.source % 2];
  const [source, inherited] = families[own.source % families.length] ?? [];
  const body = (...given: string[]): string => {
    const more = {
      earlier: index > 0 && `d${own.salt % index}.value`,
      random: "Math.random()",
      file: `json(sum(${given}) % 2 + ".json")`,
    } as Record<string, string | false>;
    const parts = [own.salt, ...given, ...own.reads.map((read) => more[read]), own.trigger === "change" && "stamp()"];
    return `sum(${parts.filter((part) => part !== false && part !== undefined)}) % ${own.modulus}`;
  };
  const call = (verb: string, ...args: string[]): string =>
    `const ${name} = ${verb}(${args.join(", ")}, { trigger: ${TRIGGERS[own.trigger]} });`;
  const key = own.reads.includes("inherited") ? inherited?.[own.salt % inherited.length] : undefined;
  const axis = {
    array: JSON.stringify(lists[side]),
    target: `list${side}`,
    targets: "[list0, list1]",
    split: `split(list${side}, 2)`,
    group: `group(list${side}, (item) => typeof item)`,
  }[own.axis];
  const [a, f] = [`a${index}`, `f${index}`];
  if (!source || (own.verb === "map" && own.salt % 2 === 0)) {
    families.push([name, [a]]);
    return call("map", `{ ${a}: ${axis} }`, `(args) => ${body(`args.${a}`)}`);
  }
  const read = (...axes: (string | undefined)[]): string[] => axes.flatMap((each) => (each ? [`args.${each}`] : []));
  switch (own.verb) {
    case "map":
      families.push([name, [f, ...inherited]]);
      return call("map", `{ ${f}: ${source} }`, `(args) => ${body(...read(f, key))}`);
    case "cross":
      families.push([name, [a, f, ...inherited]]);
      return call("cross", `{ ${a}: ${axis}, ${f}: ${source} }`, `(args) => ${body(...read(a, f, key))}`);
    case "combine": {
      const by = inherited.filter((_, position) => ((own.source + 1) >> position) & 1);
      families.push([name, by]);
      return call("combine", source, JSON.stringify(by), `(all, args) => ${body("all", ...read(key && by[0]))}`);
    }
    case "reduce":
      return call("reduce", source, `(left, right) => ${body("left", "right")}`);
    default:
      return call("target", `() => ${body(own.verb === "value" ? `${source}.value` : `[...${source}.entries()]`)}`);
  }
}

/** The project. Each declaration's value is written to `out/`, by a target of its own. */
export function filesOf(now: Model): Files {
  const families: Families = [];
  const lines = now.declarations.flatMap((own, index) => [
    print(own, index, now, families),
    `const out${index} = target(() => fs.writeFileSync(fileOut("out/${index}"), JSON.stringify(d${index}.value)));`,
  ]);
  return {
    "plan.ts": HEAD + lines.join("\n"),
    ...Object.fromEntries(now.lists.map((items, index) => [`list${index}.json`, JSON.stringify(items)])),
    ...Object.fromEntries(now.files.map((n, index) => [`${index}.json`, String(n)])),
  };
}
