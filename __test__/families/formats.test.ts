import { expect, test } from "vitest";
import { builds, failuresIn, plan } from "../plan.ts";

test("an axis whose items need a format says so, and its remedy works", async () => {
  const p = plan(`const format = {
  encode: (all) => Buffer.from(all.join(" ")),
  decode: (bytes) => Buffer.from(bytes).toString().split(" ").map((text) => new URLSearchParams(text)),
};
export const queries = target(() => [new URLSearchParams("a=1")], { format });
export const indices = target(() => queries.value.map((_, at) => at));
export const m = map({ q: queries }, ({ q }) => q.get("a"));`);
  const { message } = failuresIn(await p.events(["-k"])).m;
  expect(message).toMatch(/item of the axis "q".*URLSearchParams.*without the `format` of "queries".*indices/);
  p.edit("plan.ts", "{ q: queries }, ({ q }) => q", "{ at: indices }, ({ at }) => queries.value[at]");
  expect(await builds(p)).toEqual(["m_0"]);
  expect(await p.read("m")).toEqual(["1"]);
});
