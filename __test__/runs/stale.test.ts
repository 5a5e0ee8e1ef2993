// Ways in which a run could give, or keep, a value that a build from scratch would not.
import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";
import { made } from "../rig.ts";

test("a rule that is switched off does not hide that a group lost a member", async () => {
  const p = plan(
    `export const f = map({ n: [1, 2, 3] }, ({ n }) => n);
     export const byFile = combine(f, [], (all) => all.join() + json("end.json"), { trigger: { file: false } });
     export const byCommand = combine(f, [], (all) => all.join() + "!", { trigger: { command: false } });`,
    { "end.json": '"."' },
  );
  await builds(p);
  p.write("end.json", '"?"');
  p.edit("plan.ts", '"!"', '"!!"');
  expect(await builds(p)).toEqual([]);
  p.edit("plan.ts", "[1, 2, 3]", "[2, 1]");
  expect(await builds(p)).toEqual(["byCommand_all", "byFile_all"]);
  expect(await p.read("byFile")).toEqual(["2,1?"]);
});

test("many changes that a trigger ignores do not hide one that it follows", async () => {
  const p = plan(
    `const many = Array.from({ length: 60 }, (_, n) => target(() => process.env.A, { name: "t" + n }));
     export const file = target(() => (many.length, many.map((t) => t.value), json("n.json")), { trigger: { depends: false } });
     export const draw = target(() => (fs.readdirSync("in").map((name) => json("in/" + name)), Math.random()), { trigger: { file: false } });`,
  );
  const inputs = (n: number): Record<string, string> =>
    Object.fromEntries(["n.json", ...Array.from({ length: 60 }, (_, at) => `in/${at}`)].map((name) => [name, `${n}`]));
  p.write(inputs(1));
  await builds(p);
  p.write(inputs(2));
  expect((await p.make(["--seed", "1"], { env: { A: "new" } })).built).toEqual(
    expect.arrayContaining(["file", "draw"]),
  );
});

test("a command that changes an axis's array, or an item, does not change what members get", async () => {
  const p = plan(`
    const ns = [3, 1, 2];
    const settings = [{ rate: 1 }];
    export const least = target(() => ((settings[0].rate = 9), ns.sort()[0]), { priority: 1 });
    export const f = map({ n: ns }, ({ n }) => n);
    export const g = map({ setting: settings }, ({ setting }) => setting.rate);`);
  await builds(p, "-j", "1");
  expect([await p.read("f"), await p.read("g")]).toEqual([[3, 1, 2], [1]]);
});

test("what a program printed before Ctrl-C ended it is not kept as a result", async () => {
  const p = plan(`
    import { spawnSync } from "node:child_process";
    const script = "echo half; test -e done || { touch started; exec sleep 100; }; echo rest";
    export const text = target(() => String(spawnSync("sh", ["-c", script]).stdout));`);
  for (let round = 0; round < 4; round++) {
    const live = p.start(["--json"]);
    await live.waitFor(() => p.exists("started"));
    expect((await live.killGroup("SIGINT")).code).toBe(130);
    expect(made(live.events)).toMatchObject({ built: [], failed: [] });
    p.remove("started");
  }
  p.write("done", "");
  await builds(p);
  expect(await p.read("text")).toBe("half\nrest\n");
});

test("work that one command left behind does not draw from the next one's numbers", async () => {
  const p = plan(`
    export const noisy = target(() => void setInterval(() => Math.random(), 1), { priority: 1 });
    export const draw = target(async () => (await new Promise((done) => setTimeout(done, 10)), Math.random()));`);
  await builds(p, "-j", "1");
  const drawn = await p.read("draw");
  await builds(p, "draw", "--force");
  expect(await p.read("draw")).toBe(drawn);
});

test("accept refuses a target whose input cannot be read", async () => {
  const p = plan(`export const a = target(() => json("n.json"));`, { "n.json": "1" });
  await builds(p);
  p.remove("n.json");
  expect(await p.run(["accept", "a"])).toMatchObject({ code: 1, stderr: expect.stringContaining("n.json") });
});

test("members whose names follow from an outdated target may run", async () => {
  const p = plan(`
    export const prefix = target(() => "a");
    export const f = map({ n: [1] }, (_, { name }) => name, { id: ({ n }) => prefix.value + n });
    export const g = map({ f }, ({ f }) => f);
    export const all = target(() => g.value);`);
  await builds(p);
  p.edit("plan.ts", '"a"', '"b"');
  expect(await p.json(["outdated", "all"])).toContainEqual(expect.objectContaining({ name: "all", certain: false }));
  await builds(p);
  expect(await p.read("all")).toEqual(["f_b1"]);
});

test("a fault in an axis that is about to change is not reported as certain", async () => {
  const p = plan(`
    export const ns = target(() => [1]);
    export const f = map({ n: ns, s: ["a"] }, ({ n, s }) => s + n);`);
  await builds(p);
  p.edit("plan.ts", "[1]", "[1, 2]");
  p.edit("plan.ts", '["a"]', '["a", "b"]');
  expect(JSON.stringify(await p.json(["outdated"]))).not.toContain("differ in length");
  expect(await builds(p)).toEqual(["f_2_b", "ns"]);
});
