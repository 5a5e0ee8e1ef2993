import { expect, test } from "vitest";
import { failures, project, ran } from "../files/support.ts";

test("`digits` keeps noise from dependents, and the value keeps all its digits", async () => {
  const p = project(`export const fit = target(() => ({ slope: Float64Array.of(2)[0] }), { digits: 13 });
export const twice = target(() => fit.value.slope * 2);`);
  await ran(p);
  p.edit("plan.ts", "of(2)", "of(Math.sqrt(2) ** 2)");
  expect(await ran(p)).toEqual(["fit"]);
  expect(await p.read("fit")).toEqual({ slope: Math.sqrt(2) ** 2 });
  p.edit("plan.ts", ", { digits: 13 }", "");
  await ran(p);
  expect(await p.read("twice")).toBe(Math.sqrt(2) ** 2 * 2);
});

test("`hash` chooses the part that dependents see, and an edit to it takes effect", async () => {
  const p =
    project(`export const fit = target(() => ({ slope: 2.001, took: 10 }), { hash: (fit) => fit.slope, digits: 3 });
export const told = target(() => fit.value.slope + fit.value.took);`);
  await ran(p);
  p.edit("plan.ts", "2.001, took: 10", "2, took: 20");
  expect(await ran(p)).toEqual(["fit"]);
  p.edit("plan.ts", "(fit) => fit.slope", "(fit) => fit");
  await ran(p);
  expect(await p.read("told")).toBe(22);
});

test("they apply to each member of a family", async () => {
  const p = project(`export const fit = map({ n: [1, 2] }, ({ n }) => n + 0, { digits: 3 });
export const next = map({ fit }, ({ fit }) => fit * 2);`);
  await ran(p);
  p.edit("plan.ts", "n + 0", "n + (n === 1 ? 1e-9 : 1)");
  expect(await ran(p)).toEqual(["fit_1", "fit_2", "next_fit_2"]);
});

test("`digest` and `digest.custom` work in a plan with nothing installed", async () => {
  const p = project(`import { digest } from "rmake/digest";
class Fit { constructor(public slope: number, public took: number) {} [digest.custom]() { return this.slope; } }
export const fit = target(() => new Fit(2, 10), { hash: (fit) => fit });
export const sum = target(() => digest(String(fit.value.slope), { algo: "crc32", serialize: false }));`);
  await ran(p);
  expect(await p.read("sum")).toBe("1ad5be0d");
  p.edit("plan.ts", "2, 10", "2, 20");
  expect(await ran(p)).toEqual(["fit"]);
});

test("a `hash` that throws, or gives nothing or what cannot be hashed, fails its target", async () => {
  const p = project(`export const thrown = target(() => 1, { hash() { throw new Error("no part"); } });
export const mistyped = target(() => ({ rows: 1 }), { hash: (reply) => reply.row });
export const late = target(() => 1, { hash: async (n) => n });
export const odd = target(() => 1, { hash: () => ({ f: Math.abs }) });`);
  expect(await failures(p)).toEqual({
    thrown: expect.stringContaining("no part"),
    mistyped: expect.stringContaining("`hash` option gave undefined"),
    late: expect.stringContaining("cannot be async"),
    odd: expect.stringContaining(".f is a function"),
  });
});
