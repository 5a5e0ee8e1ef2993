import * as fs from "node:fs";
import { expect, test } from "vitest";
import type { Rig } from "../rig.ts";
import { make, NOTHING, project } from "./support.ts";

const valueFiles = (p: Rig): number =>
  fs.readdirSync(p.path(".rmake/values")).filter((name) => name !== "partial").length;

test("du says what takes the space, and gc frees it by name or down to a size", async () => {
  const p = project(`const big = (tag: unknown): string => (tag + process.env.V!).padEnd(1_000_000);
export const one = target(() => big("one"));
export const many = map({ i: [1, 2] }, ({ i }) => big(i));`);
  for (const V of ["a", "b", "c"]) await make(p, [], { env: { V } });
  const megabytes = async (...names: string[]): Promise<unknown[]> =>
    (await p.json(["du", ...names])).targets.map(({ name, current, past }) => [
      name,
      ...[current, past].map((size) => Math.round(size / 1e6)),
    ]);
  expect(await megabytes()).toEqual([
    ["many", 2, 4],
    ["one", 1, 2],
  ]);
  expect((await p.run(["du"])).stdout).toMatch(/many .* 2.* MB .* 4.* MB/);

  expect((await p.json(["gc", "one"])).records).toBe(2);
  expect(await megabytes("one")).toEqual([["one", 1, 0]]);
  await p.json(["gc", "--max-size", "5.5MB"]);
  expect((await p.json(["du"])).total).toBeLessThan(5.5e6);
  expect((await make(p, ["many"], { env: { V: "b" } })).built).toEqual([]);
  expect((await p.run(["gc", "--max-size", "1kB"])).stdout).toContain("more than");
  expect((await p.run(["gc", "--max-size", "lots"])).code).toBe(2);
  expect((await p.run(["gc", "typo"])).code).toBe(2);
});

test("a gc that is killed among its files leaves a sound store", async () => {
  const p = project(
    `export const m = map({ i: [...Array(300).keys()] }, ({ i }) => (i + process.env.V!).padEnd(70_000));`,
  );
  for (const V of ["a", "b"]) await make(p, [], { env: { V } });
  const gc = p.start(["gc"]);
  const watcher = fs.watch(p.path(".rmake/values"), () => void gc.kill());
  await gc.done;
  watcher.close();
  expect((await p.json(["verify"])).ok).toBe(true);
  await p.json(["gc"]);
  expect(valueFiles(p)).toBe(300);
});

test("gc --prune --outputs removes the unaltered outputs of members that are gone", async () => {
  const p = project(`export const page = map({ i: [1, 2, 3, 4] }, ({ i }) => write("out/" + i, "page " + i));`);
  await make(p);
  p.edit("plan.ts", "[1, 2, 3, 4] }", "[1] }");
  p.write({ "out/3": "mine", "plan.ts": `${p.text("plan.ts")}\nexport const later = target(() => fileIn("out/4"));` });
  await make(p, ["page"]);
  expect((await p.run(["gc", "--outputs"])).code).toBe(2);
  expect((await p.json(["gc", "--prune", "--outputs", "--dry-run"])).outputs).toEqual(["out/2"]);
  expect(p.exists("out/2")).toBe(true);
  await p.json(["gc", "--prune", "--outputs"]);
  expect(fs.readdirSync(p.path("out"))).toEqual(["1", "3", "4"]);
});

const CHAIN = `export const raw = target(() => "x".repeat(100_000), { temporary: true });
export const wide = target(() => raw.value + "y", { temporary: true });
export const size = target(() => wide.value.length + 0);
export const first = target(() => wide.value[0]);
`;

test("a temporary value is dropped, and made again only for a reader that must run", async () => {
  const p = project(CHAIN);
  await make(p);
  expect([valueFiles(p), await make(p), await p.json(["outdated"])]).toEqual([0, NOTHING, []]);
  expect((await p.json(["verify"])).ok).toBe(true);
  expect((await p.run(["read", "wide"])).stderr).toContain("temporary");

  p.edit("plan.ts", "+ 0", "+ 1");
  const certain = (await p.json(["outdated"])).filter((item) => item.certain);
  expect(certain.map(({ name }) => name)).toEqual(["raw", "wide", "size"]);
  expect(await make(p)).toEqual({ ...NOTHING, built: ["raw", "size", "wide"] });
  expect([await p.read("size"), valueFiles(p)]).toEqual([100_002, 0]);

  expect((await make(p, ["raw"])).built).toEqual(["raw"]);
  expect(await p.read("raw")).toHaveLength(100_000);
  p.edit("plan.ts", '"y", { temporary: true }', '"y"');
  expect((await make(p)).built).toEqual(["wide"]);
  expect([valueFiles(p), await make(p)]).toEqual([1, NOTHING]);
});

test("a temporary value stays while a reader has failed, or another target has the same value", async () => {
  const p = project(`${CHAIN}export const same = target(() => raw.value);`.replace("+ 0", '+ JSON.parse("oops")'));
  expect((await p.make(["--keep-going"])).failed).toEqual(["size"]);
  p.edit("plan.ts", '"oops"', '"0"');
  expect((await make(p)).built).toEqual(["size"]);
  expect([await p.read("same"), valueFiles(p)]).toEqual(["x".repeat(100_000), 1]);
});

test("if a temporary value comes out differently the second time, all its readers follow", async () => {
  const p = project(`export const noise = target(() => crypto.randomUUID().repeat(9), { temporary: true });
export const a = target(() => noise.value.slice(0, 36));
export const b = target(() => noise.value.slice(36, 72) + "");`);
  await make(p);
  p.edit("plan.ts", '+ ""', '+ "!"');
  expect((await make(p)).built).toEqual(["a", "b", "noise"]);
  expect([await p.read("b"), await make(p)]).toEqual([`${await p.read("a")}!`, NOTHING]);
});

test("the members of a temporary family are made again one by one", async () => {
  const p = project(`export const part = map({ i: [1, 2] }, ({ i }) => String(i).repeat(70_000), { temporary: true });
export const head = map({ part }, ({ part }) => part[0] + process.env["V" + part[0]]);
export const all = target(() => part.value.length + 0);`);
  await make(p);
  expect(valueFiles(p)).toBe(0);
  expect((await make(p, [], { env: { V2: "x" } })).built).toEqual(["head_part_2", "part_2"]);
  p.edit("plan.ts", "+ 0", "+ 1");
  expect((await make(p, [], { env: { V2: "x" } })).built).toEqual(["all", "part_1", "part_2"]);
  expect(valueFiles(p)).toBe(0);
});

test("a large temporary value goes while the run is still under way", async () => {
  const p = project("");
  const gate = p.gate();
  p.write(
    "plan.ts",
    `${p.text("plan.ts")}${CHAIN}export const last = target(() => { ${gate.code} return size.value + first.value; });`,
  );
  const run = p.start();
  await gate.reached();
  await run.waitFor(() => valueFiles(p) === 0);
  gate.open();
  expect([(await run.done).code, await p.read("last")]).toEqual([0, "100001x"]);
});

test.for(["threads", "processes"])(
  "an inherited axis is made again for a command that reads it, on %s",
  async (backend) => {
    const p = project(`export const a = map({ i: [1] }, ({ i }) => String(i).repeat(70_000), { temporary: true });
export const b = map({ a }, ({ a }) => a.length);
export const c = map({ b }, (axes) => axes.b + 0);
export const all = target(() => c.value[0] + 0);`);
    const built = async (): Promise<string[]> =>
      (await make(p, ["--backend", backend])).built.map((name) => name.split("_")[0]);
    await built();
    p.edit("plan.ts", "axes.b + 0", "axes.b + axes.a.length");
    expect([await built(), await p.read("all"), valueFiles(p)]).toEqual([["a", "all", "c"], 140_000, 0]);
    p.edit("plan.ts", "c.value[0] + 0", "[...c.entries()][0].axes.a.length");
    expect([await built(), await p.read("all")]).toEqual([["a", "all"], 70_000]);
  },
);
