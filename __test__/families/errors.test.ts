import { expect, test } from "vitest";
import { plan } from "../plan.ts";

const DECLARATIONS = `
  const range = (length) => Array.from({ length }, (_, n) => n);
  const three = target(() => [1, 2, 3]);
  const many = target(() => range(4000));
  const seven = target(() => 7);
  const base = map({ size: [1] }, () => 1);`;

test.each([
  ["unequal lengths", "map({ left: [1, 2], right: [1] }, () => 1)", ["left", "right"]],
  ["an axis that is not an array", "map({ size: 7 }, () => 1)", ["size", "array"]],
  ["a string as an axis", 'map({ size: "abc" }, () => 1)', ["size", "array"]],
  ["an unknown key", 'combine(base, ["sise"], () => 1)', ["sise", "size"]],
  ["too many members", "cross({ a: range(4000), b: range(4000) }, () => 1)", ["16,000,000", "10,000,000"]],
])("%s breaks the plan, naming the family and the axis", async (_, family, words) => {
  const { code, stderr } = await plan(`${DECLARATIONS}\nexport const faulty = ${family};`).run();
  expect(code).toBe(2);
  for (const word of ["faulty", "plan.ts:10", ...words]) expect(stderr).toContain(word);
});

test("an axis that proves wrong in the run fails its own family, and the rest is built", async () => {
  const p = plan(`${DECLARATIONS}
    export const unequal = map({ left: three, right: [1] }, () => 1);
    export const scalar = map({ size: seven }, () => 1);
    export const huge = cross({ a: many, b: many }, () => 1);
    export const sliced = map({ part: split(seven, 2) }, () => 1);
    export const keyed = map({ part: group(three, () => { throw new Error("no key"); }) }, () => 1);
    export const named = map({ n: three }, () => 1, { id: () => { throw new Error("no id"); } });
    export const after = target(() => scalar.value);`);
  const events = await p.events(["-k"]);
  const failures = events.flatMap((event) =>
    event.type === "failed" ? [`${event.name}: ${event.error.message}`] : [],
  );
  expect(failures.toSorted()).toEqual([
    expect.stringMatching(/^huge.*16,000,000.*10,000,000/s),
    expect.stringMatching(/^keyed.*no key/s),
    expect.stringMatching(/^named.*no id/s),
    expect.stringMatching(/^scalar.*size.*array/s),
    expect.stringMatching(/^sliced.*array/s),
    expect.stringMatching(/^unequal.*left.*right/s),
  ]);
  expect(events.filter(({ type }) => type === "built")).toHaveLength(4);
});

test.each([
  ["no slices", "map({ part: split(three, 0) }, () => 1)", /split.*0/s],
  ["nothing to reduce", "reduce([], (a) => a)", /faulty.*(empty|no parts|nothing)/s],
  ["a member with a target's name", 'map({ n: [1] }, () => 1);\ntarget(() => 2, { name: "faulty_1" })', /faulty_1/],
])("%s is an error", async (_, family, message) => {
  const { code, stderr } = await plan(`${DECLARATIONS}\nexport const faulty = ${family};`).run();
  expect([1, 2]).toContain(code);
  expect(stderr).toMatch(message);
});
