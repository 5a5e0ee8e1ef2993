import { expect, test } from "vitest";
import { builds, failuresIn, plan } from "../plan.ts";

test("each mode follows its table, and a target that was never built always builds", async () => {
  const p = plan(
    `for (const mode of ["or", "and", "only"]) {
       for (const holds of [true, false]) {
         target(() => json("n.json"), { name: mode + "_" + holds, trigger: { mode, condition: holds } });
         target(() => json("n.json"), { name: mode + "_" + holds + "()", trigger: { mode, condition: async () => holds } });
       }
     }`,
    { "n.json": "1" },
  );
  const both = (...names: string[]): string[] => names.flatMap((name) => [name, `${name}()`]);
  expect(await builds(p)).toHaveLength(12);
  expect(await builds(p)).toEqual(both("only_true", "or_true"));
  p.write("n.json", "2");
  const outdated = await p.json<{ name: string }[]>(["outdated"]);
  expect(await builds(p)).toEqual(both("and_true", "only_true", "or_false", "or_true"));
  expect(outdated.map(({ name }) => name).toSorted()).toEqual(both("and_true", "only_true", "or_false", "or_true"));
  expect([await p.read("and_false"), await p.read("and_true")]).toEqual([1, 2]);
});

test("command, depends and file can each be switched off", async () => {
  const p = plan(
    `const factor = 2;
     const helper = (n) => n + 100;
     export const upstream = target(() => 1000);
     for (const rule of ["command", "depends", "file"]) {
       target(() => helper(json("n.json")) * factor + upstream.value + 0.5, { name: rule, trigger: { [rule]: false } });
     }`,
    { "n.json": "1" },
  );
  await builds(p);
  for (const [file, from, to, built] of [
    ["plan.ts", "0.5", "0.25", ["depends", "file"]],
    ["plan.ts", "factor = 2", "factor = 3", ["command", "file"]],
    ["plan.ts", "n + 100", "n + 200", ["command", "file"]],
    ["plan.ts", "1000", "2000", ["command", "file", "upstream"]],
    ["n.json", "1", "2", ["command", "depends"]],
  ] as const) {
    p.edit(file, from, to);
    expect(await builds(p), to).toEqual(built);
  }
  p.edit("plan.ts", "[rule]: false", "[rule]: true");
  expect(await builds(p)).toEqual(["file"]);
  expect(await p.read("file")).toBe(2606.25);
});

test("an edit that a false condition held back is built once the condition allows it", async () => {
  const p = plan(
    `export const a = target(() => 1, { trigger: { mode: "and", condition: () => fs.existsSync("go") } });`,
  );
  await builds(p);
  p.edit("plan.ts", "() => 1", "() => 2");
  expect(await builds(p)).toEqual([]);
  p.write("go", "");
  expect(await builds(p)).toEqual(["a"]);
  expect(await p.read("a")).toBe(2);
});

test("change rebuilds when its result differs from the last build's, and other commands only evaluate it", async () => {
  const p = plan(
    `const stamp = async () => ({ at: fs.readFileSync("stamp", "utf8") });
     export const table = target(() => ignore(() => fs.readFileSync("stamp", "utf8")), { trigger: { change: stamp } });
     export const size = target(() => table.value.length);`,
    { stamp: "monday" },
  );
  await builds(p);
  expect(await builds(p)).toEqual([]);
  p.write("stamp", "friday");
  expect(await p.json(["outdated"])).toMatchObject([
    { name: "table", certain: true, reasons: [{ kind: "change" }] },
    { name: "size", certain: false },
  ]);
  expect(await builds(p)).toEqual(["size", "table"]);
  expect(await p.read("table")).toBe("friday");
  p.write("stamp", "monday");
  expect(await p.make()).toMatchObject({ built: [], recovered: ["size", "table"] });
  expect(await p.read("table")).toBe("monday");
});

test("what only a trigger refers to is built first, but does not outdate the target", async () => {
  const p = plan(`
    const limit = 10;
    export const byCondition = target(() => 1, { trigger: { condition: () => level.value > limit } });
    export const byChange = target(() => 1, { trigger: { change: () => level.value > limit } });
    export const level = target(() => 3);`);
  expect(await builds(p, "byCondition", "byChange")).toEqual(["byChange", "byCondition", "level"]);
  p.edit("plan.ts", "() => 3", "() => 4");
  p.edit("plan.ts", "limit = 10", "limit = 9");
  expect(await builds(p)).toEqual(["level"]);
  p.edit("plan.ts", "() => 4", "() => 40");
  expect(await builds(p)).toEqual(["byChange", "byCondition", "level"]);
});

test("the plan's default trigger serves targets and members, and a target's own overrides it", async () => {
  const p = plan(`
    export default defineConfig({ trigger: { condition: () => fs.existsSync("again") } });
    export const plain = target(() => 1);
    export const f = map({ n: [1, 2] }, ({ n }) => n);
    export const own = target(() => 1, { trigger: { condition: false } });`);
  await builds(p);
  expect(await builds(p)).toEqual([]);
  p.write("again", "");
  expect(await builds(p)).toEqual(["f_1", "f_2", "plain"]);
});

test("a forced build with an equal result stops there", async () => {
  const p = plan(`
    export const always = target(() => "same", { trigger: { condition: true } });
    export const never = target(() => always.value, { trigger: { mode: "only", condition: false } });
    export const after = target(() => always.value);`);
  await builds(p);
  expect(await builds(p)).toEqual(["always"]);
  expect(await builds(p, "never", "--force")).toEqual(["always", "never"]);
});

test("a trigger that throws or hangs fails its own target, which keeps its value", async () => {
  const p = plan(`
    const broken = () => fs.existsSync("broken");
    const check = () => { if (broken()) throw new Error("no database"); return false; };
    export const a = target(() => 1, { trigger: { condition: check } });
    export const b = target(() => 2, { trigger: { change: check } });
    export const c = target(() => 3, { trigger: { change: () => broken() && new Promise(() => {}) } });
    export const d = target(() => 4, { trigger: { condition: () => { while (broken()); return false; } }, timeout: 3 });`);
  await builds(p);
  p.write("broken", "");
  const thrown = { message: expect.stringContaining("no database") };
  expect(failuresIn(await p.events(["-k"]))).toMatchObject({
    a: thrown,
    b: thrown,
    c: { kind: "unsettled" },
    d: { kind: "timeout" },
  });
  expect(await p.read("b")).toBe(2);
});

test("an undone edit is restored, but not with --no-recover, --force or after clean", async () => {
  const p = plan(`export const a = target(() => 1);`);
  const set = (n: number): void => p.edit("plan.ts", /=> \d\)/, `=> ${n})`);
  await builds(p);
  set(2);
  await builds(p);
  set(1);
  expect(await p.make()).toMatchObject({ built: [], recovered: ["a"] });
  expect(await p.read("a")).toBe(1);
  set(2);
  expect(await builds(p, "--no-recover")).toEqual(["a"]);
  set(1);
  expect(await builds(p, "--force")).toEqual(["a"]);
  await p.json(["clean", "a"]);
  expect(await builds(p)).toEqual(["a"]);
});

test("a result is not restored when its output file no longer matches and has no copy", async () => {
  const p = plan(`export const a = target(() => fs.writeFileSync(fileOut("out.txt"), "one"), { keepFiles: false });`);
  await builds(p);
  p.edit("plan.ts", '"one"', '"two"');
  await builds(p);
  p.edit("plan.ts", '"two"', '"one"');
  expect(await builds(p)).toEqual(["a"]);
  expect(p.text("out.txt")).toBe("one");
});

test.each([
  ['{ trigger: { mode: "xor" } }', /mode.*"?or"?.*"?and"?.*"?only"?/s],
  ["{ trigger: { change: 3 } }", /change.*function/s],
  ["{ trigger: { comand: false } }", /comand/],
  ["{ retries: -1 }", /retries/],
  ['{ timeout: "5" }', /timeout/],
  ["{ cores: 0 }", /cores/],
  ["{ timout: 5 }", /timout.*timeout/s],
])("the options %s break the plan", async (options, message) => {
  const { code, stderr } = await plan(`export const a = target(() => 1, ${options});`).run();
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).toContain("plan.ts:4");
});

test("a condition is not asked about a target that builds anyway", async () => {
  const p = plan(`
    const condition = () => fs.statSync("out.txt").size === 0;
    export const a = target(() => fs.writeFileSync(fileOut("out.txt"), "text"), { trigger: { condition, change: () => 1 } });
    export const f = map({ n: [1, 2] }, () => 1, { trigger: { condition: () => fs.statSync("never").isFile() } });`);
  expect(await builds(p)).toEqual(["a", "f_1", "f_2"]);
  expect(await builds(p, "a")).toEqual([]);
  p.remove("out.txt");
  expect(await builds(p, "--force")).toEqual(["a", "f_1", "f_2"]);
});

test("an input may be gone while a trigger keeps its reader from running", async () => {
  const p = plan(
    `export const off = target(() => json(fileIn("raw.json")), { trigger: { file: false } });
     export const frozen = target(() => json(fileIn("raw.json")), { trigger: { mode: "only", condition: false } });`,
    { "raw.json": "1" },
  );
  await builds(p);
  p.remove("raw.json");
  expect(await builds(p)).toEqual([]);
  expect(failuresIn(await p.events(["off", "--force"])).off.message).toContain("raw.json");
  expect((await p.run(["check"])).code).toBe(1);
});

test("a target that became a family for a while is restored", async () => {
  const p = plan(`export const a = target(() => 1);`);
  await builds(p);
  p.edit("plan.ts", "target(()", "map({ n: [1] }, ()");
  await builds(p);
  p.edit("plan.ts", "map({ n: [1] }, ()", "target(()");
  expect(await p.make()).toMatchObject({ built: [], recovered: ["a"] });
});
