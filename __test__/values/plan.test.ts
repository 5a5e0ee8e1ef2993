import { describe, expect, test } from "vitest";
import { failures, project, ran } from "../files/support.ts";
import { rig } from "../rig.ts";

test("a value reads back as it was returned, just built or stored earlier, in a thread or a process", async () => {
  const p = project(`import { deepStrictEqual } from "node:assert";
class Point { constructor(public x: number) {} norm() { return Math.abs(this.x); } }
function sample() {
  const shared = { self: undefined as unknown };
  shared.self = shared;
  const plain = [undefined, NaN, -0, 2n ** 70n, new Date(5), /a/g, new URL("https://example.org/"), Buffer.from("ab")];
  return { plain, map: new Map([[shared, new Set([shared])]]), point: new Point(-2), large: new Float64Array(500_000).fill(0.5) };
}
export const stored = target(() => ({ ...sample(), error: new RangeError("far") }));
export const nothing = target(() => {});
export const checked = target(() => {
  const { error, ...rest } = stored.value;
  deepStrictEqual(rest, sample());
  const [[key, set]] = rest.map;
  return [set.has(key), key.self === key, rest.point.norm(), error instanceof RangeError, nothing.value === undefined, 1];
});`);
  await ran(p);
  expect(await p.read("checked")).toEqual([true, true, 2, true, true, 1]);
  p.edit("plan.ts", "undefined, 1]", "undefined, 2]");
  expect(await ran(p, ["--backend", "processes"])).toEqual(["checked"]);
  expect(await p.read("checked")).toEqual([true, true, 2, true, true, 2]);
});

test("what would not read back fails its target, with the path to it", async () => {
  const p = project(`import { EventEmitter } from "node:events";
class Secret { #key = 1; key() { return this.#key; } }
export const fit = target(() => ({ model: { predict: () => 1 } }));
export const foreign = target(() => [new EventEmitter()]);
export const hidden = target(() => ({ secret: new Secret() }));
export const local = target(() => new (class Local {})());
export const handle = target(() => ({ plain }));
export const plain = target(() => 1);
export const json = target(() => ({ when: new Date(0) }), { format: "json" });`);
  expect(await failures(p)).toEqual({
    fit: expect.stringMatching(/\.model\.predict is a function.*`format`/),
    foreign: expect.stringContaining("[0] is an instance of EventEmitter"),
    hidden: expect.stringMatching(/\.secret is an instance of Secret.*#private/),
    local: expect.stringMatching(/Local.*outside any command/),
    handle: expect.stringContaining(".plain is a target (is `.value` missing?)"),
    json: expect.stringContaining(".when is an instance of Date"),
  });
});

test("an equal result stops a rebuild, and one that a program can tell apart does not", async () => {
  const p = project(`export const source = target(() => ({ a: 1, b: new Int32Array(1) }));
export const reader = target(() => Object.keys(source.value));`);
  await ran(p);
  p.edit("plan.ts", "a: 1,", "a: [0.5, 1][1],");
  expect(await ran(p)).toEqual(["source"]);
  p.edit("plan.ts", "Int32Array", "Float32Array");
  expect(await ran(p)).toEqual(["reader", "source"]);
});

test("a reader of a stored instance reruns when a method changes, in the class or its base", async () => {
  const shapes = `class Shape { label() { return "shape"; } }
export class Square extends Shape { side = 2; area() { return this.side ** 2; } }`;
  const plan = `import { Square } from "./shapes.ts";
export const square = target(() => new Square());
export const passed = target(() => [square.value]);
export const told = target(() => passed.value[0].label() + passed.value[0].area());`;
  const p = project(plan, { "shapes.ts": shapes });
  await ran(p);
  p.edit("shapes.ts", "** 2", "** 3");
  expect(await ran(p)).toEqual(["passed", "square", "told"]);
  p.edit("shapes.ts", '"shape"', '"cube"');
  await ran(p);
  expect(await p.read("told")).toBe("cube8");
});

test("each command has its own copy, unless the value is shared, and then it is frozen", async () => {
  const p = project(`export const rows = target(() => [3, 1, 2]);
export const sorted = target(() => { rows.value.sort(); return rows.value; });
export const after = target(() => [sorted.value, rows.value]);
export const table = target(() => ({ rows: [3, 1] }), { shared: true });
const seen = new Set<unknown>();
export const first = target(() => seen.add(table.value).size);
export const second = target(() => first.value * seen.add(table.value).size);
export const changer = target(() => table.value.rows.sort());`);
  expect(await failures(p, ["-j", "1"])).toEqual({ changer: expect.stringContaining("read only") });
  expect(await p.read("after")).toEqual([
    [1, 2, 3],
    [3, 1, 2],
  ]);
  expect(await p.read("second")).toBe(1);
});

describe("format", () => {
  test("json and arrow read back, in commands and on the command line", async () => {
    const plan = `import { Table, tableFromArrays } from "apache-arrow";
import { target } from "rmake";
export const json = target(() => ({ a: [1] }), { format: "json" });
export const rows = target(() => [{ x: 1, s: "a" }], { format: "arrow" });
export const table = target(() => tableFromArrays({ s: ["a", "b"] }), { format: "arrow" });
export const all = target(() => [json.value, rows.value, table.value.constructor === Table, table.value.get(1)!.s]);`;
    const p = rig({ "plan.ts": plan }, { link: ["apache-arrow"] });
    await ran(p);
    expect(await p.read("all")).toEqual([{ a: [1] }, [{ x: 1, s: "a" }], true, "b"]);
    expect(await p.read("rows")).toEqual([{ x: 1, s: "a" }]);
    expect(await p.read("table")).toEqual([{ s: "a" }, { s: "b" }]);
  });

  test("of the user's own stores anything, and its code counts for readers", async () => {
    const p = project(`const linear = (slope: number) => ({ slope, predict: (x: number) => slope * x });
const format = {
  encode: async (model: { slope: number }) => Buffer.from(String(model.slope)),
  decode: (bytes: Uint8Array) => linear(Number(Buffer.from(bytes).toString())),
};
export const model = target(() => ({ slope: 2, predict: (x: number) => 2 * x }), { format });
export const guess = target(() => model.value.predict(10));`);
    await ran(p);
    expect(await p.read("guess")).toBe(20);
    p.edit("plan.ts", "slope * x", "slope * x + 1");
    expect(await ran(p)).toContain("guess");
    expect(await p.read("guess")).toBe(21);
  });

  test("can be changed, and the old bytes are not misread", async () => {
    const p = project(`export const data = target(() => ({ a: 1 }), {});
export const reader = target(() => data.value.a);`);
    await ran(p);
    p.edit("plan.ts", "{});", '{ format: "json" });');
    p.edit("plan.ts", "value.a", "value.a + 1");
    await ran(p);
    expect([await p.read("data"), await p.read("reader")]).toEqual([{ a: 1 }, 2]);
  });
});
