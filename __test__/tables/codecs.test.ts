import { expect, test } from "vitest";
import { builds, failuresIn } from "../plan.ts";
import { tablePlan } from "./project.ts";

const CODECS = `import Decimal from "decimal.js";
import { scaleLinear } from "d3";
const decimal = {
  name: "decimal",
  test: (value) => value instanceof Decimal,
  encode: (value) => value.toString(),
  decode: (text) => new Decimal(text),
};
const scale = {
  name: "scale",
  test: (value) => typeof value === "function" && "invert" in value,
  encode: (value) => ({ domain: value.domain(), most: new Decimal(value.range()[1]) }),
  decode: ({ domain, most }) => scaleLinear(domain, [0, most.toNumber()]),
};
export default defineConfig({ codecs: [decimal, scale] });
`;

const PLAN = `${CODECS}
export const prices = target(() => [{ in: new Map([["tea", new Decimal("0.1")]]) }], { shared: true });
export const total = target(() => String(prices.value[0].in.get("tea").plus("0.2")));
export const each = map({ price: prices }, ({ price }) => price.in.get("tea").toFixed(2), { id: () => "tea" });
export const x = target(() => scaleLinear([0, 1], [0, 10]));
export const half = target(() => x.value(0.5));
export const other = target(() => 1);`;

test.each([[[]], [["--backend", "processes"]]])(
  "a codec's code counts for the values that use it (%j)",
  async (flags) => {
    const project = tablePlan(PLAN, {}, ["decimal.js", "d3"]);
    await builds(project, ...flags);
    expect(await Promise.all(["total", "each", "half"].map((name) => project.read(name)))).toEqual([
      "0.3",
      ["0.10"],
      5,
    ]);
    expect((await project.run(["read", "prices"])).stdout).toContain("'tea' => 0.1");
    expect(await builds(project, ...flags)).toEqual([]);

    project.edit("plan.ts", "most.toNumber()", "2 * most.toNumber()");
    expect((await project.run(["why", "x"])).stdout).toContain("the codec scale changed");
    expect(await builds(project, ...flags)).toEqual(["half", "x"]);
    project.edit("plan.ts", "value.toString()", "value.plus(1).toString()");
    expect(await builds(project, ...flags)).toEqual(["each_tea", "half", "prices", "total", "x"]);
    expect(await project.read("total")).toBe("1.3");

    project.edit("plan.ts", "[decimal, scale]", "[decimal]");
    expect(failuresIn(await project.events(flags)).x.message).toContain("a function, from the package d3");
  },
);

test("an unstorable value's error names its class and package, and what to do", async () => {
  const project = tablePlan(
    `import Decimal from "decimal.js";
import OpenAI from "openai";
export const money = target(() => ({ price: new Decimal(1) }));
export const lazy = target(() => [pl.DataFrame({ a: [1] }).lazy()]);
export const client = target(() => new OpenAI({ apiKey: "none", baseURL: "http://127.0.0.1:9" }));
export const row = target(() => ({ first: arrow.tableFromJSON([{ a: 1 }]).get(0) }));`,
    {},
    ["decimal.js", "openai"],
  );
  const { money, lazy, client, row } = failuresIn(await project.events(["-k"]));
  expect(money.message).toContain(".price is an instance of Decimal, from the package decimal.js");
  expect(money.message).toContain('codecs: [{ name: "Decimal", test: (value) => value instanceof Decimal');
  expect(lazy.message).toMatch(/\[0\] is .* from the package nodejs-polars[^]*collectSync/);
  expect(client.message).toMatch(/OpenAI, from the package openai[^]*pick them: const \{ \w+/);
  expect(row.message).toContain(".first is an instance of StructRow, from the package apache-arrow");
});

test("a codec that is wrong is named", async () => {
  const project =
    tablePlan(`const codec = (name, more) => ({ name, test: (value) => value[name], encode: () => 1, decode: () => ({}), ...more });
export default defineConfig({ codecs: [
  codec("throws", { encode() { throw new Error("no"); } }),
  codec("leaks", { encode: () => ({ f() {} }) }),
  codec("loops", { encode: (value) => [value] }),
  codec("waits", { decode: async () => ({}) }),
] });
for (const name of ["throws", "leaks", "loops"]) target(() => ({ in: { [name]: true } }), { name: "bad_" + name });
export const waits = target(() => ({ waits: true }));
export const reader = target(() => waits.value);`);
  const failures = failuresIn(await project.events(["-k"]));
  expect(failures.bad_throws.message).toContain('The encode() of the codec "throws" failed: no');
  expect(failures.bad_leaks.message).toContain(
    '.in is a value that the codec "leaks" turns into data whose .f is a function',
  );
  expect(failures.bad_loops.message).toContain(".in is a value that contains itself");
  expect(failures.reader.message).toContain('The decode() of the codec "waits" failed: It cannot be async');

  for (const wrong of ['codec("leaks")', '{ name: "x" }']) {
    project.edit("plan.ts", /codecs: \[.*/, `codecs: [${wrong},`);
    expect(await project.run()).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("codecs must be an array of"),
    });
  }
});

test("a package is loaded only for a value that needs it", async () => {
  const project = tablePlan(
    `const loaded = () => process.report.getReport().sharedObjects.some((file) => file.includes("polars"));
export const frame = target(() => process.getBuiltinModule("node:module").createRequire(import.meta.url)("nodejs-polars").DataFrame({ a: [1] }));
export const reader = target(() => [loaded(), json("read.json") && frame.value.height, loaded()]);`,
    { "read.json": "false" },
    ["nodejs-polars"],
  );
  await project.make();
  project.write("read.json", "true");
  expect(await builds(project)).toEqual(["reader"]);
  expect(await project.read("reader")).toEqual([false, 1, true]);
});
