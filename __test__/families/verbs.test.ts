import { describe, expect, test } from "vitest";
import { builds, plan } from "../plan.ts";
import { AXIS_KINDS, setItems } from "./axes.ts";

describe.each(AXIS_KINDS)("with an axis known $known", ({ project, and }) => {
  test("drake's reference plan has its 18 targets, and an edit reruns only what follows from it", async () => {
    const p = project(
      [48, 64],
      `function reg1(d) { return d + 1; }
       function reg2(d) { return d + 2; }
       const coef = (r) => r * 10;
       const residuals = (r) => -r;
       export const data = map({ n: items }, ({ n }) => n * 100);
       export const reg = cross({ fun: [reg1, reg2], data }, ({ fun, data }) => fun(data));
       export const summ = cross({ stat: [coef, residuals], reg }, ({ stat, reg }) => stat(reg));
       export const winners = combine(summ, ["data", "stat"], (all) => Math.min(...all));`,
    );
    const each = (...patterns: string[]): string[] =>
      patterns.flatMap((p) => [48, 64].map((n) => p.replace("#", `${n}`)));
    const of = (reg: string): string[] =>
      each(`reg_${reg}_data_#`, `summ_coef_reg_${reg}_data_#`, `summ_residuals_reg_${reg}_data_#`);
    const winners = each("winners_data_#_coef", "winners_data_#_residuals");
    expect(await builds(p)).toEqual(and(...each("data_#"), ...of("reg1"), ...of("reg2"), ...winners));
    expect(await p.read("winners_data_48_coef")).toBe(48010);
    expect(await builds(p)).toEqual([]);
    p.edit("plan.ts", "d + 2", "d - 2");
    expect(await builds(p)).toEqual([...of("reg2"), ...winners].toSorted());
    expect(await p.read("winners")).toEqual([47980, 63980, -4801, -6401]);
  });

  test("map pairs positions, cross varies the last axis fastest, and entries() tells each member's axes", async () => {
    const p = project(
      ["a", "b"],
      `export const pairs = map({ s: items, n: [1, 2] }, ({ s, n }) => s + n);
       export const grid = cross({ s: items, n: [1, 2, 3] }, ({ s, n }) => s + n);
       export const all = target(() => ({ grid: grid.value, pairs: [...pairs.entries()] }));`,
    );
    await builds(p);
    expect(await p.read("all")).toEqual({
      grid: ["a1", "a2", "a3", "b1", "b2", "b3"],
      pairs: [
        { name: "pairs_a_1", axes: { s: "a", n: 1 }, value: "a1" },
        { name: "pairs_b_2", axes: { s: "b", n: 2 }, value: "b2" },
      ],
    });
  });

  test("combine rebuilds only the groups that gain a member, and no keys give one group", async () => {
    const p = project(
      [1, 2],
      `export const cell = cross({ n: items, s: ["x", "y"] }, ({ n, s }) => s + n);
       export const row = combine(cell, ["n"], (cells, { n }) => n + ":" + cells.join());
       export const whole = combine(row, [], (rows) => rows.join(" "));`,
    );
    await builds(p);
    setItems(p, [1, 3, 2]);
    const built = await builds(p);
    expect(built.filter((name) => !name.startsWith("whole"))).toEqual(and("cell_3_x", "cell_3_y", "row_3"));
    expect(await p.read("whole")).toEqual(["1:x1,y1 3:x3,y3 2:x2,y2"]);
  });

  test("an empty axis gives [], and dependents run", async () => {
    const p = project(
      [],
      `export const f = cross({ n: items, s: ["x"] }, ({ n }) => n);
       export const g = map({ f }, ({ f }) => f);
       export const h = combine(g, ["s"], (all) => all.length);
       export const seen = target(() => [f.value, g.value, h.value]);`,
    );
    expect(await builds(p)).toEqual(and("seen"));
    expect(await p.read("seen")).toEqual([[], [], []]);
    setItems(p, [7]);
    await builds(p);
    expect(await p.read("seen")).toEqual([[7], [7], [1]]);
    setItems(p, []);
    await p.make();
    expect([await p.read("seen"), await p.read("f")]).toEqual([[[], [], []], []]);
  });

  test("reduce joins in order, and reruns about log n steps when a part changes or is added", async () => {
    const letters = Array.from({ length: 256 }, (_, index) => `${index};`);
    const p = project(
      letters,
      `export const part = map({ s: items }, ({ s }) => s);
       export const text = reduce(part, (left, right) => {
         ignore(() => fs.appendFileSync("joins", "."));
         return left + right;
       });`,
    );
    const joins = async (items: string[]): Promise<number> => {
      setItems(p, items);
      p.write("joins", "");
      await p.make();
      expect(await p.read("text")).toBe(items.join(""));
      return p.text("joins").length;
    };
    expect(await joins(letters)).toBe(255);
    expect(await joins(letters.with(100, "new;"))).toBe(8);
    expect(await joins([...letters.with(100, "new;"), "last;"])).toBe(2);
    expect(await joins(["only;"])).toBe(0);
  });
});

test("reduce takes a list of targets and an async join, and follows an edit of the join", async () => {
  const p = plan(`
    const parts = ["a", "b", "c"].map((name) => target(() => name, { name }));
    export const text = reduce(parts, async (left, right) => left + "-" + right);`);
  await builds(p);
  expect(await p.read("text")).toBe("a-b-c");
  expect(await builds(p)).toEqual([]);
  p.edit("plan.ts", '"-"', '"+"');
  await builds(p);
  expect(await p.read("text")).toBe("a+b+c");
});

test("split makes near-equal slices, numbered from 1, and an edited row reruns its slice", async () => {
  const rows = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
  const p = plan(
    `export const rows = target(() => json("items.json"));
     export const part = map({ slice: split(rows, 4) }, ({ slice }) => slice.join(""));`,
    { "items.json": JSON.stringify(rows) },
  );
  expect(await builds(p)).toEqual(["part_1", "part_2", "part_3", "part_4", "rows"]);
  expect(await p.read("part")).toEqual(["012", "345", "67", "89"]);
  setItems(p, rows.with(6, 0));
  expect(await builds(p)).toEqual(["part_3", "rows"]);
  expect(await p.read("part")).toEqual(["012", "345", "07", "89"]);
});

test("group names members after their keys, and follows both the rows and the key function", async () => {
  const rows = ["b1", "a1", "b2", "c1"];
  const p = plan(
    `export const rows = target(() => json("items.json"));
     export const per = map({ some: group(rows, (row) => row[0]) }, ({ some }) => some.join());`,
    { "items.json": JSON.stringify(rows) },
  );
  expect(await builds(p)).toEqual(["per_a", "per_b", "per_c", "rows"]);
  setItems(p, [...rows, "a2"]);
  expect(await builds(p)).toEqual(["per_a", "rows"]);
  expect(await p.read("per")).toEqual(["b1,b2", "a1,a2", "c1"]);
  p.edit("plan.ts", "row[0]", "row[1]");
  expect(await builds(p)).toEqual(["per_1", "per_2"]);
  expect(await p.read("per")).toEqual(["b1,a1,c1", "b2,a2"]);
});

test("an array of targets gives each member that target's value and name", async () => {
  const p = plan(`
    export const small = target(() => 1);
    export const large = target(() => 100);
    export const twice = map({ data: [small, large] }, ({ data }) => data * 2);`);
  expect(await builds(p)).toEqual(["large", "small", "twice_large", "twice_small"]);
  p.edit("plan.ts", "100", "50");
  expect(await builds(p)).toEqual(["large", "twice_large"]);
  expect(await p.read("twice")).toEqual([2, 100]);
});

test("a member depends on an inherited axis only if it reads it", async () => {
  const p = plan(`
    export const source = target(() => 1);
    export const sign = map({ x: [source] }, ({ x }) => Math.sign(x));
    export const blind = map({ sign }, ({ sign }) => sign);
    export const reads = map({ sign }, ({ sign, x }) => sign + x);
    export const indirect = map({ sign }, (args) => Object.values({ ...args }).reduce((a, b) => a + b));`);
  await builds(p);
  p.edit("plan.ts", "() => 1", "() => 5");
  expect(await builds(p)).toEqual(["indirect_sign_source", "reads_sign_source", "sign_source", "source"]);
  expect([await p.read("reads"), await p.read("indirect")]).toEqual([[6], [6]]);
});

test("each member gets its own copy of an item", async () => {
  const p = plan(`
    export const lists = target(() => [[3, 1, 2]]);
    export const taken = cross({ list: lists, n: [1, 2] }, ({ list }) => list.pop());
    export const fixed = cross({ list: [[3, 1, 2]], n: [1, 2] }, ({ list }) => list.pop());`);
  await builds(p, "-j", "1");
  expect([await p.read("taken"), await p.read("fixed")]).toEqual([
    [2, 2],
    [2, 2],
  ]);
});
