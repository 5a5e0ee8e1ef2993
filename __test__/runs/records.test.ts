import { hostname } from "node:os";
import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";

test("--log appends a line with host, pid and time for each event", async () => {
  const p = plan(`
    target(() => 1, { name: "two\\nlines", priority: 1 });
    export const bad = target(() => { throw new Error("first\\nsecond"); });`);
  const live = p.start(["-j", "1", "--log", "logs/run.log"]);
  await live.done;
  const first = p.text("logs/run.log");
  const lines = first.trimEnd().split("\n");
  for (const line of lines) {
    for (const part of [hostname(), String(live.pid)]) expect(line).toContain(part);
    expect(line).toMatch(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d/);
  }
  const types = lines.map((line) => /\b(begin|started|built|failed|end)\b/.exec(line)?.[1]);
  expect(types).toEqual(["begin", "started", "built", "started", "failed", "end"]);
  await p.run(["--log", "logs/run.log"]);
  expect(p.text("logs/run.log").slice(0, first.length + 1)).toHaveLength(first.length + 1);
  expect(p.text("logs/run.log").startsWith(first)).toBe(true);
});

test("--inspect reruns one target under the debugger, with the same inputs and seed", async () => {
  const p = plan(`
    export const base = target(() => 10);
    export const draw = target(() => {
      const drawn = base.value + Math.random();
      debugger;
      return drawn;
    }, { timeout: 60 });`);
  await builds(p);
  const drawn = await p.read("draw");
  const live = p.start(["make", "draw", "--force", "--inspect=0", "--json"]);
  await live.waitFor(/ws:\/\/\S+\n/);
  const address = /ws:\/\/(127\.0\.0\.1:\d+)/.exec(live.stderr + live.stdout)![1];
  const client = p.spawn(process.execPath, ["inspect", address]);
  await client.waitFor(/> *\d+ +debugger;/);
  client.child.stdin.write("cont\n");
  await client.waitFor("break in plan.ts");
  client.child.stdin.write("exec drawn\n");
  await client.waitFor(String(drawn).slice(0, 12));
  client.child.stdin.write("cont\n");
  await live.waitForEvent("built", "draw");
  await client.kill();
  expect((await live.done).code).toBe(0);
  expect(await p.read("draw")).toBe(drawn);
});

test("accept keeps a value under the new code, and dependents stay as they are", async () => {
  const p = plan(`
    const scale = (n) => n * 2;
    export const f = map({ n: target(() => [1, 2], { name: "ns" }) }, ({ n }) => scale(n));
    export const other = target(() => scale(5));
    export const sum = target(() => f.value.join());`);
  await builds(p);
  p.edit("plan.ts", "n * 2", "n * 3");
  expect(await p.json(["accept", "f"])).toEqual({ accepted: ["f_1", "f_2"] });
  expect(await builds(p)).toEqual(["other"]);
  expect(await p.read("sum")).toBe("2,4");
  expect((await p.run(["history", "f_1"])).stdout).toContain("accepted");
  p.edit("plan.ts", "n * 3", "n * 4");
  expect(await builds(p)).toEqual(["f_1", "f_2", "other", "sum"]);
});

test("accept is all or nothing, and does not cover what upstream has yet to give", async () => {
  const p = plan(`export const a = target(() => 1);\nexport const b = target(() => a.value + 10);`);
  await builds(p);
  p.edit("plan.ts", "+ 10);", "+ 20);\nexport const c = target(() => 3);");
  expect(await p.run(["accept", "b", "c"])).toMatchObject({ code: 1, stderr: expect.stringContaining('"c"') });
  expect(await p.json(["outdated"])).toMatchObject([{ name: "b" }, { name: "c" }]);
  p.edit("plan.ts", "() => 1", "() => 2");
  expect(await p.json(["accept", "b"])).toEqual({ accepted: ["b"] });
  expect(await builds(p)).toEqual(["a", "b", "c"]);
  expect(await p.read("b")).toBe(22);
});

test("the manifest is sorted, the same for any build of one plan, and changes only where results do", async () => {
  const body = `
    export const z = target(() => json("n.json"));
    export const f = map({ s: ["b,c", "a"] }, () => Math.random());
    target(() => 1, { name: "=1+1" });`;
  const [p, q] = [plan(body, { "n.json": "1" }), plan(body, { "n.json": "1" })];
  await Promise.all([builds(p, "-j", "1"), builds(q, "-j", "3")]);
  const lines = async (project: typeof p): Promise<string[]> => (await project.run(["manifest"])).stdout.split("\n");
  const before = await lines(p);
  const names = before.map((line) => line.replaceAll(/,[0-9a-f]{32}/g, ""));
  expect(names).toEqual(["name,fingerprint,value", "'=1+1", "f_a", '"f_b,c"', "z", ""]);
  expect(await lines(q)).toEqual(before);
  p.write("n.json", "2");
  await builds(p);
  expect((await lines(p)).filter((line) => !before.includes(line))).toEqual([expect.stringMatching(/^z,/)]);
});
