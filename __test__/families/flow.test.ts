import { describe, expect, test } from "vitest";
import { builds, namesIn, plan } from "../plan.ts";
import { made } from "../rig.ts";
import { AXIS_KINDS } from "./axes.ts";

const TEN = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
const members = (...items: number[]): string[] => items.map((n) => `f_${n}`).toSorted();

describe.each(AXIS_KINDS)("with an axis known $known", ({ project, and }) => {
  test("when member 7 of 10 fails, the others are kept", async () => {
    const p = project(
      TEN,
      `export const f = map({ n: items }, ({ n }) => {
         if (n === 7 && !fs.existsSync("mended")) throw new Error("seven");
         return n;
       });
       export const sum = target(() => f.value.reduce((a, b) => a + b));`,
    );
    expect(await p.make(["-j", "1"])).toMatchObject({ built: and(...members(1, 2, 3, 4, 5, 6)), failed: ["f_7"] });
    expect(await p.make(["-k"])).toMatchObject({ built: members(8, 9, 10), failed: ["f_7"] });
    p.write("mended", "");
    expect(await builds(p)).toEqual(["f_7", "sum"]);
    expect(await p.read("sum")).toBe(55);
  });

  test("an interrupted run keeps its finished members", async () => {
    const p = project(TEN, "export const f = map({ n: items }, ({ n }) => { if (n === 7) GATE; return n; });");
    const gate = p.gate();
    p.edit("plan.ts", "GATE", gate.code);
    const live = p.start(["-j", "1", "--json"]);
    await gate.reached();
    expect((await live.killGroup("SIGINT")).code).toBe(130);
    gate.open();
    expect(await builds(p)).toEqual(members(7, 8, 9, 10));
  });

  test("a slow member holds back only its own dependents", async () => {
    const p = project(
      [1, 2, 3],
      `export const a = map({ n: items }, ({ n }) => { if (n === 1) GATE; return n; });
       export const b = cross({ a, k: [1] }, ({ a }) => a * 2);
       export const c = combine(b, ["n"], ([b]) => b + 1);`,
    );
    const gate = p.gate();
    p.edit("plan.ts", "GATE", gate.code);
    const live = p.start(["-j", "2", "--json"]);
    await live.waitForEvent("built", "c_2");
    await live.waitForEvent("built", "c_3");
    expect(made(live.events).built).toEqual(and("a_2", "a_3", "b_a_2_1", "b_a_3_1", "c_2", "c_3"));
    gate.open();
    expect((await live.done).code).toBe(0);
    expect(await p.read("c")).toEqual([3, 5, 7]);
  });

  test("the full run after --max-expand reuses its members and rebuilds what gathered them", async () => {
    const p = project(
      [1, 2, 3, 4],
      `export const f = map({ n: items }, ({ n }) => n);
       export const sum = target(() => f.value.reduce((a, b) => a + b));`,
    );
    expect(await builds(p, "--max-expand", "2")).toEqual(and("f_1", "f_2", "sum"));
    expect(await p.read("sum")).toBe(3);
    expect(await builds(p)).toEqual(["f_3", "f_4", "sum"]);
    expect(await p.read("sum")).toBe(10);
  });

  test("a family that --max-expand cut after a full run is outdated to every command", async () => {
    const p = project([1, 2, 3], `export const f = map({ n: items }, ({ n }) => n);`);
    await builds(p);
    expect(await builds(p, "--max-expand", "1")).toEqual([]);
    expect(await p.run(["read", "f", "--json"])).toMatchObject({
      stdout: "[1]\n",
      stderr: expect.stringContaining("f is outdated"),
    });
    expect(await p.json(["outdated"])).toMatchObject([{ name: "f", certain: true, reasons: [{ kind: "axis" }] }]);
    expect((await p.run(["why", "f"])).stdout).toBe("f is outdated:\n  f: its list of members changed\n");
    expect((await p.run(["list"])).stdout).toMatch(/^f +outdated /m);
    expect(await p.json(["outdated", "--max-expand", "1"])).toEqual([]);
    expect(await builds(p)).toEqual([]);
    expect([await p.read("f"), await p.json(["outdated"])]).toEqual([[1, 2, 3], []]);
  });

  test("a family's name stands for its members, and a member's for itself", async () => {
    const p = project(
      [1, 2],
      `export const f = map({ n: items }, ({ n }) => n);
       export const g = map({ f }, ({ f }) => f);`,
    );
    expect(await builds(p, "g_f_2")).toEqual(and("f_2", "g_f_2"));
    expect(await builds(p, "f")).toEqual(["f_1"]);
    expect(await builds(p, "f", "--force")).toEqual(["f_1", "f_2"]);
    expect((await p.json(["clean", "f"])).cleaned.toSorted()).toEqual(["f_1", "f_2"]);
    expect(await builds(p)).toEqual(["f_1", "f_2", "g_f_1"]);
  });

  test("outdated and list fold a family into a line, and their JSON lists members with axes", async () => {
    const p = project([1, 2, 3], `export const fit = cross({ n: items, s: ["a", "b", "c"] }, ({ n, s }) => s + n);`);
    await builds(p);
    await p.json(["clean", "fit_1_b", "fit_3_c"]);
    expect((await p.run(["outdated"])).stdout).toMatch(/^[^\n]*fit:? +2 of 9 outdated[^\n]*\n$/);
    expect((await p.run(["list"])).stdout).not.toContain("fit_");
    expect(await p.json(["outdated"])).toMatchObject([
      { name: "fit_1_b", certain: true, family: "fit", axes: { n: 1, s: "b" } },
      { name: "fit_3_c", certain: true, family: "fit", axes: { n: 3, s: "c" } },
    ]);
    const listed = await p.json(["list", "fit"]);
    expect(listed).toHaveLength(9);
    expect(listed[0]).toMatchObject({ name: "fit_1_a", status: "current", axes: { n: 1, s: "a" } });
  });
});

test("a family whose axis is not built yet is outdated under its own name", async () => {
  const p = plan(`export const ns = target(() => [1]);\nexport const f = map({ n: ns }, ({ n }) => n);`);
  expect((await p.json<{ name: string }[]>(["outdated"])).map(({ name }) => name)).toEqual(["ns", "f"]);
});

test("entries() walks more data than the heap holds", async () => {
  const p = plan(`
    export const block = map({ n: Array.from({ length: 16 }, (_, n) => n) }, ({ n }) => new Array(1_000_000).fill(n + 0.5));
    export const total = target(() => {
      let sum = 0;
      for (const { value } of block.entries()) sum += value.length * value[0];
      return sum;
    });`);
  const events = await p.events(["-j", "1"], { env: { NODE_OPTIONS: "--max-old-space-size=64" } });
  expect(namesIn(events, "built")).toHaveLength(17);
  expect(await p.read("total")).toBe(128_000_000);
});

test("members do not each decode the whole table", async () => {
  const p = plan(`
    const format = {
      encode: (rows) => Buffer.from(JSON.stringify(rows)),
      decode: (bytes) => (ignore(() => fs.appendFileSync("decodes", ".")), JSON.parse(Buffer.from(bytes).toString())),
    };
    export const rows = target(() => Array.from({ length: 2000 }, (_, id) => ({ id })), { format });
    export const f = map({ row: rows }, ({ row }) => row.id);
    export const sum = target(() => f.value.reduce((a, b) => a + b));`);
  p.write("decodes", "");
  expect(await builds(p)).toHaveLength(2002);
  expect(p.text("decodes").length).toBeLessThan(5);
  expect(await p.read("sum")).toBe(1_999_000);
});
