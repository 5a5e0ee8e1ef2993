import { readdirSync } from "node:fs";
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

test.each(["threads", "processes"])("the memory store passes values along on %s and keeps nothing", async (backend) => {
  const p = plan(`
    export default defineConfig({ store: "memory" });
    export const large = target(() => new Float64Array(1e6).fill(2));
    export const part = map({ n: target(() => [1, 2], { name: "ns" }) }, ({ n }) => large.value[n] * n);
    export const saved = target(() => fs.writeFileSync(fileOut("out.txt"), part.value.join()));`);
  for (const _ of ["first", "second"]) {
    expect(await builds(p, "--backend", backend)).toEqual(["large", "ns", "part_1", "part_2", "saved"]);
  }
  expect([readdirSync(p.root).toSorted(), p.text("out.txt")]).toEqual([["out.txt", "plan.ts"], "2,4"]);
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
  client.child.stdin.write("exec drawn\n");
  await client.waitFor(String(drawn).slice(0, 12));
  client.child.stdin.write("cont\n");
  await live.waitForEvent("built", "draw");
  await client.kill();
  expect((await live.done).code).toBe(0);
  expect(await p.read("draw")).toBe(drawn);
});
