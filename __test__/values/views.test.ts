import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";

test.each([
  ["digits is removed", "1234, { digits: 2 }", "1200", 1200],
  ["digits is changed", "1234, { digits: 2 }", "1200, { digits: 9 }", 1200],
  ["hash is removed", "[7], { hash: (v) => v[0] }", "7", 7],
  ["hash is changed", "[1, 0], { hash: (v) => v[0] }", "[0, 1], { hash: (v) => v[1] }", [0, 1]],
])("a dependent reruns when %s, though it would see the same", async (_, before, after, value) => {
  const p = plan(`export const a = target(() => ${before});
export const out = target(() => a.value);`);
  await builds(p);
  p.edit("plan.ts", before, after);
  expect(await builds(p)).toEqual(["a", "out"]);
  expect(await p.read("out")).toEqual(value);
});

test("a member ignores noise in its item only while the rounding stays", async () => {
  const p = plan(`export const a = target(() => [1234], { digits: 2 });
export const m = map({ a }, ({ a }) => a, { id: () => "one" });`);
  await builds(p);
  p.edit("plan.ts", "1234", "1200");
  expect(await builds(p)).toEqual(["a"]);
  p.edit("plan.ts", ", { digits: 2 }", "");
  expect(await builds(p)).toEqual(["a", "m_one"]);
  expect(await p.read("m")).toEqual([1200]);
});
