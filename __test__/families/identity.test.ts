import { describe, expect, test } from "vitest";
import { builds, plan } from "../plan.ts";
import { AXIS_KINDS, setItems } from "./axes.ts";

describe.each(AXIS_KINDS)("with an axis known $known", ({ project, and }) => {
  test("editing one of a list of files reruns one member", async () => {
    const p = project(["a", "b", "c"], `export const text = map({ name: items }, ({ name }) => json(name + ".json"));`);
    p.write({ "a.json": "1", "b.json": "2", "c.json": "3" });
    await builds(p);
    p.write("b.json", "5");
    expect(await builds(p)).toEqual(["text_b"]);
    expect(await p.read("text")).toEqual([1, 5, 3]);
  });

  test("prepending, reversing or removing items builds only new members, and the value follows", async () => {
    const p = project(
      [1, 2],
      `export const f = map({ n: items }, ({ n }) => n * 10);
       export const all = target(() => f.value.join());`,
    );
    await builds(p);
    for (const [items, built, value] of [
      [[0, 1, 2], ["f_0"], "0,10,20"],
      [[2, 1, 0], [], "20,10,0"],
      [[2, 0], [], "20,0"],
    ] as const) {
      setItems(p, [...items]);
      expect(await builds(p)).toEqual(and("all", ...built));
      expect(await p.read("all")).toBe(value);
    }
  });

  test("members that were away while the command changed are rebuilt when they return", async () => {
    const p = project([1, 2, 3, 4, 5], `export const f = map({ n: items }, ({ n }) => n * 10);`);
    await builds(p);
    setItems(p, [1, 2, 3]);
    p.edit("plan.ts", "n * 10", "n * 11");
    expect(await builds(p)).toEqual(and("f_1", "f_2", "f_3"));
    setItems(p, [1, 2, 3, 4, 5]);
    expect((await p.make()).built.filter((name) => name !== "items")).toEqual(["f_4", "f_5"]);
    expect(await p.read("f")).toEqual([11, 22, 33, 44, 55]);
  });

  test("repeats are numbered, and draw different, reproducible numbers", async () => {
    const p = project([1, 1, 1], `export const draw = map({ n: items }, () => Math.random());`);
    expect(await builds(p)).toEqual(and("draw_1", "draw_1_2", "draw_1_3"));
    const draws = await p.read<number[]>("draw");
    expect(new Set(draws).size).toBe(3);
    p.remove(".rmake");
    await builds(p, "-j", "1");
    expect(await p.read("draw")).toEqual(draws);
  });

  test("awkward items are distinct members, which keep their names in any order", async () => {
    const long = "x".repeat(10_000);
    const texts = ["a/b", "a\\b", "../up", `"'`, "é", "e\u0301", "日本", "__proto__", "", " ", "a\nb", "a", "A"];
    const items = [...texts, long, `${long}y`, 1, "1", true, "true", null, "null", [1], { a: 1 }, { a: "1" }];
    const p = project(items, `export const f = map({ item: items }, ({ item }) => [item]);`);
    const names = (await builds(p)).filter((name) => name !== "items");
    expect(new Set(names).size).toBe(items.length);
    expect(names.filter((name) => name.length > 100)).toEqual([]);
    setItems(p, items.toReversed());
    expect(await builds(p)).toEqual(and());
    expect(await p.read("f")).toEqual(items.toReversed().map((item) => [item]));
  });

  test("an item never takes over the result of another with the same text", async () => {
    const p = project([1], `export const f = map({ item: items }, ({ item }) => typeof item);`);
    await builds(p);
    setItems(p, ["1"]);
    await builds(p);
    expect(await p.read("f")).toEqual(["string"]);
  });

  test("ids that would join to one name stay apart", async () => {
    const p = project(
      ["a", "a_b", "a", "a_2"],
      `export const f = cross({ x: items, y: ["b_c", "c", 2] }, ({ x, y }) => x + "|" + y);
       export const g = map({ x: items }, ({ x }) => x);`,
    );
    expect(new Set(await builds(p)).size).toBe(and().length + 12 + 4);
    expect(await p.read("f")).toEqual(["a", "a_b", "a", "a_2"].flatMap((x) => [`${x}|b_c`, `${x}|c`, `${x}|2`]));
    expect(await p.read("g")).toEqual(["a", "a_b", "a", "a_2"]);
  });

  test("an object is named by its hash or by `id`, and a changed one reruns under its id", async () => {
    const p = project(
      [
        { key: "lo", rate: 1 },
        { key: "hi", rate: 9 },
      ],
      `export const hashed = map({ s: items }, ({ s }) => s.rate);
       export const named = map({ s: items }, ({ s }) => s.rate, { id: ({ s }) => s.key });`,
    );
    const hashed = expect.stringMatching(/^hashed_[0-9a-f]{8}$/) as string;
    expect(await builds(p)).toEqual([hashed, hashed, ...and("named_hi", "named_lo")]);
    p.edit("items.json", "9", "8");
    expect(await builds(p)).toEqual([hashed, ...and("named_hi")]);
    expect(await p.read("named")).toEqual([1, 8]);
  });
});

test("values that JSON cannot tell apart are distinct members", async () => {
  const p = plan(`
    const odd = () => [0, -0, 0n, "0", NaN, "NaN", undefined, "undefined", new Date(0), new Uint8Array(1), [0]];
    const tell = (item) => (Object.is(item, -0) ? "-0" : Object.prototype.toString.call(item).slice(8, -1));
    export const made = target(odd);
    export const early = map({ item: odd() }, ({ item }) => tell(item));
    export const late = map({ item: made }, ({ item }) => tell(item));`);
  expect(new Set(await builds(p)).size).toBe(23);
  const kinds = "Number -0 BigInt String Number String Undefined String Date Uint8Array Array".split(" ");
  expect([await p.read("early"), await p.read("late")]).toEqual([kinds, kinds]);
  expect(await builds(p)).toEqual([]);
});

test("functions of one name are distinct members, each following its own closure", async () => {
  const p = plan(`
    const scaler = (k) => function scale(x) { return k * x; };
    export const f = map({ fun: [scaler(2), scaler(3), (x) => x, (x) => -x] }, ({ fun }) => fun(10));`);
  expect(new Set(await builds(p)).size).toBe(4);
  p.edit("plan.ts", "scaler(3)", "scaler(4)");
  expect(await builds(p)).toHaveLength(1);
  expect(await p.read("f")).toEqual([20, 40, 10, -10]);
});

test("a member keeps its result when its axis goes from an array to a target", async () => {
  const p = plan(`const ns = [1, 2];\nexport const f = map({ n: ns }, ({ n }) => n + Math.random());`);
  await builds(p);
  const before = await p.read("f");
  p.edit("plan.ts", "[1, 2]", "target(() => [1, 2])");
  await builds(p);
  expect(await p.read("f")).toEqual(before);
});

test("a hole in an array is the item undefined", async () => {
  const p = plan(`export const f = map({ item: new Array(2) }, ({ item }) => typeof item);`);
  expect(await builds(p)).toEqual(["f_undefined", "f_undefined_2"]);
});
