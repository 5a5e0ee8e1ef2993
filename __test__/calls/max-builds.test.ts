import { expect, test } from "vitest";
import { made } from "../rig.ts";
import { calling } from "./service.ts";

test("if more commands are certain than --max-builds, none runs, and the error gives the count and the cause", async () => {
  const [p, service] = await calling(`
    const prompt = "short";
    export const first = target(() => call("first"));
    export const answer = map({ n: range(12) }, ({ n }) => call(prompt + n), { concurrency: 4 });`);
  expect((await p.make(["--max-builds", "13"])).built).toHaveLength(13);
  service.take();
  p.edit("plan.ts", '"short"', '"long"');
  p.edit("plan.ts", 'call("first")', 'call("1st")');
  const { code, stderr } = await p.run(["--max-builds", "12"]);
  expect([code, service.take()]).toEqual([2, []]);
  expect(stderr).toMatch(/13 commands would run.*12[^]*prompt changed \(12\)/);
  p.edit("plan.ts", '"long"', '"short"');
  expect((await p.make(["--max-builds", "1"])).built).toEqual(["first"]);
  expect((await p.run(["--max-builds", "0"])).code).toBe(0);
});

test("commands that become certain only during the run stop at the limit, and what was built is kept", async () => {
  const [p, service] = await calling(`
    export const cases = target(() => range(10));
    export const answer = map({ n: cases }, ({ n }) => call(n), { concurrency: 4 });
    export default defineConfig({ maxBuilds: 5 });`);
  const live = p.start(["--json"]);
  const { code, stderr } = await live.done;
  expect([code, made(live.events).built.length <= 5]).toEqual([2, true]);
  expect(stderr).toContain("--max-builds");
  await p.make(["--max-builds", "11"]);
  expect(service.take()).toHaveLength(10);
});
