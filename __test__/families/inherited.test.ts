import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";

test("a member reruns when it gains an inherited axis, but not for an item that it does not read", async () => {
  const p = plan(`export const a = map({ n: [1] }, ({ n }) => n, { id: ({ n }) => n });
export const scaled = map({ a }, ({ a, w = 1 }) => a * w);
export const keys = map({ a }, (args) => Object.keys(args));`);
  await builds(p);
  p.edit("plan.ts", "n: [1]", "n: [1], w: [5]");
  expect((await p.run(["why", "keys_a_1"])).stdout).toContain("the names of its axes changed");
  expect(await builds(p)).toEqual(["a_1", "keys_a_1", "scaled_a_1"]);
  expect([await p.read("scaled"), await p.read("keys")]).toEqual([[5], [["a", "n", "w"]]]);
  p.edit("plan.ts", "w: [5]", "w: [6]");
  expect(await builds(p)).toEqual(["a_1", "scaled_a_1"]);
  p.edit("plan.ts", "w: [6]", "v: [6]");
  await p.make();
  expect([await p.read("scaled"), await p.read("keys")]).toEqual([[1], [["a", "n", "v"]]]);
});

test("a combine reruns when its keys are changed or reordered", async () => {
  const p = plan(`export const a = cross({ x: [1], y: [1] }, () => 0);
export const c = combine(a, ["x"], (_, keys) => Object.keys(keys), { id: () => "one" });`);
  await builds(p);
  for (const by of [["x", "y"], ["y", "x"], []]) {
    p.edit("plan.ts", /combine\(a, \[.*?\]/, `combine(a, ${JSON.stringify(by)}`);
    expect(await builds(p)).toEqual(["c_one"]);
    expect(await p.read("c")).toEqual([by]);
  }
});
