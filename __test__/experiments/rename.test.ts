import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, rig } from "../rig.ts";
import { project, rename } from "./project.ts";

// `randomUUID` is not drawn from the seed, so it shows whether a result is the very same.
const UUID = 'import { randomUUID } from "node:crypto";\n';

test("renaming locals, parameters, helpers, variables, targets and families runs nothing", async () => {
  const p = project(
    `${UUID}import { even } from "./lib.ts";
    const rate = 2;
    function scale(amount) { const scaled = amount * rate; return even(scaled) ? scaled : -1; }
    const train = target(() => JSON.parse(fs.readFileSync(fileIn("in.json"), "utf8")));
    const fit = map({ k: train }, ({ k }) => [scale(k) + train.value.length, randomUUID()]);
    const score = map({ model: fit }, ({ model }) => model[0]);
    const total = reduce(score, (left, right) => left + right);
    const all = combine(score, [], (parts) => parts.length);
    const best = target(() => fs.writeFileSync(fileOut("out.txt"), fit.value.map((each) => each[1]).join()));`,
    {
      "in.json": "[1, 2, 3]",
      "lib.ts": "export const even = (n) => n === 0 || odd(n - 1);\nconst odd = (n) => n !== 0 && even(n - 1);",
    },
  );
  await p.make();
  const before = await p.read("fit");
  const renames = {
    amount: "x",
    scaled: "y",
    scale: "grow",
    rate: "factor",
    train: "data",
    fit: "tuned",
    left: "l",
    each: "e",
    best: "file",
  };
  for (const [from, to] of Object.entries(renames)) rename(p, from, to);
  p.edit("lib.ts", /odd/g, "uneven");
  const outdated = await p.json(["outdated"]);
  expect(
    outdated.filter(
      ({ name, restorable }: Record<string, unknown>) =>
        !restorable && !["tuned", "score", "all"].includes(name as string),
    ),
  ).toEqual([]);
  expect((await p.make()).built).toEqual([]);
  expect(await p.make()).toMatchObject({ built: [], recovered: [] });
  expect(await p.read("tuned")).toEqual(before);
  expect((await p.run(["read", "fit"])).code).toBe(2);
  expect(await p.json(["diff", "1"])).toMatchObject({ results: [] });

  p.edit("plan.ts", "factor = 2", "factor = 4");
  expect((await p.json(["why", "tuned_1"])).chain[0].reasons).toMatchObject([{ message: "factor changed" }]);
  expect((await p.make(["tuned"])).built).toEqual(["tuned_1", "tuned_2", "tuned_3"]);
});

test("names that a program can see still count", async () => {
  const p = project(`const alpha = 1;
    function helper() {}
    function shown(inner) { return inner; }
    class Shape {}
    const source = target(() => 1);
    const nameOf = (thing) => thing.name;
    export const shorthand = target(() => ({ alpha }));
    export const direct = target(() => helper.name);
    export const passed = target(() => nameOf(helper));
    export const printed = target(() => String(shown));
    export const instance = target(() => new Shape().constructor.name);
    export const label = target(() => nameOf(source));
    export const hidden = target(() => noDeps(() => alpha));
    export const own = target((context) => context.name);
    export const quiet = target((context) => context.cores);
    export const drawn = target(() => Math.random());`);
  await p.make();
  const renames = {
    alpha: "beta",
    helper: "aid",
    inner: "outer",
    Shape: "Form",
    source: "origin",
    own: "own2",
    quiet: "quiet2",
    drawn: "drawn2",
  };
  for (const [from, to] of Object.entries(renames)) rename(p, from, to);
  expect(await p.make()).toMatchObject({
    built: ["direct", "drawn2", "hidden", "instance", "label", "own2", "passed", "printed", "shorthand"],
    recovered: ["origin", "quiet2"],
  });
});

test("an edit that only looks like a rename reruns", async () => {
  const p = project(
    `const a = target(() => 1), b = target(() => 2), x = 1, y = 2;
    const first = () => a.value, second = () => b.value, third = () => a.value;
    export const swapped = target(() => a.value - b.value);
    export const aliased = target(() => [first(), second(), third()]);
    export const variables = target(() => x - y + fileIn("plan.txt").length);`,
    { "plan.txt": "" },
  );
  await p.make();
  p.edit("plan.ts", "a.value - b.value", "b.value - a.value");
  p.edit("plan.ts", "third = () => a.value", "third = () => b.value");
  p.edit("plan.ts", "x - y", "y - x");
  expect((await p.make()).built).toEqual(["aliased", "swapped", "variables"]);
});

test("a result is adopted only from a name that has left the plan, and only once", async () => {
  const p = project(`${UUID}for (const name of ["a"]) target(() => randomUUID(), { name });
    export const ask = map({ q: ["x", "x"] }, ({ q }) => q + randomUUID());`);
  await p.make();
  const [a, asked] = [await p.read("a"), await p.read("ask")];
  p.edit("plan.ts", '["a"]', '["a", "b"]');
  expect((await p.make()).built).toEqual(["b"]);

  p.edit("plan.ts", '["a", "b"]', '["b", "c", "d"]');
  p.edit("plan.ts", '["x", "x"]', '["x", "x", "x"]');
  rename(p, "ask", "call");
  expect(await p.make()).toMatchObject({ built: ["call_x_3", "d"], recovered: ["c", "call_x", "call_x_2"] });
  expect([await p.read("c"), (await p.read<string[]>("call")).slice(0, 2)]).toEqual([a, asked]);

  p.edit("plan.ts", '"d"]', '"d", "a"]');
  expect((await p.make()).built).toEqual(["a"]);
});

test("results for other parameters, and of a family that never finished, follow a rename", async () => {
  const p = project(`const n = param("n", 1);
    export const ask = map({ q: [1, 2] }, ({ q }) => { if (q * n === 6) throw new Error("no"); return q * n; });`);
  await p.make(["-k", "--set", "n=3"]);
  rename(p, "ask", "call");
  expect(await p.make(["-k", "--set", "n=3"])).toMatchObject({ built: [], recovered: ["call_1"] });
  await p.make(["--set", "n=2"]);
  await p.make();
  rename(p, "call", "query");
  expect(await p.json(["read", "query", "--set", "n=2"])).toEqual([2, 4]);
  expect((await p.make(["--set", "n=2"])).built).toEqual([]);
  expect((await p.make()).built).toEqual([]);
  rename(p, "query", "again");
  expect((await p.make(["--no-recover"])).built).toEqual(["again_1", "again_2"]);
});

test("a family with its own key follows a rename, and still reruns when the key changes", async () => {
  const p = project(`const version = 1;
    export const ask = map({ q: ["a", "b"] }, ({ q }) => q + Math.random(), { key: ({ q }) => [q, version] });`);
  await p.make();
  rename(p, "ask", "call");
  expect(await p.make()).toMatchObject({ built: [], recovered: ["call_a", "call_b"] });
  p.edit("plan.ts", "version = 1", "version = 2");
  expect((await p.make()).built).toEqual(["call_a", "call_b"]);
});

test("a rename does not repeat an effect", async () => {
  const p = project(`export const load = target(() => { const row = "x"; console.log(row); }, { effect: true });
    export const after = target(() => load.value);`);
  await p.make();
  rename(p, "row", "line");
  expect((await p.make()).built).toEqual([]);
  rename(p, "load", "insert");
  expect((await p.make()).built).toEqual([]);
  p.edit("plan.ts", '"x"', '"y"');
  await p.make();
  p.edit("plan.ts", '"y"', '"x"');
  expect((await p.make()).built).toEqual(["after", "insert"]);
});

test("mv carries over what a name or a seed went into, with its history and its followers", async () => {
  const p = project(`const n = param("n", 1);
    export const draw = map({ k: [1, 2] }, ({ k }, context) => [context.name, Math.random() + n], { metric: false });
    export const next = map({ d: draw }, ({ d }) => d[1] + Math.random());
    export const sum = target(() => next.value[0] + draw.value[0][1]);`);
  await p.make(["--set", "n=2"]);
  await p.make();
  const before = [await p.read("draw"), await p.read("next")];
  expect((await p.run(["mv", "draw", "sample"])).stderr).toContain("The plan still has");
  rename(p, "draw", "sample");
  p.edit("plan.ts", "[1, 2]", "[1, 2, 3]");
  expect((await p.run(["mv", "drew", "sample"])).stderr).toContain("Did you mean draw?");
  expect((await p.run(["mv", "draw", "sum"])).stderr).toContain("is a family");
  const { moved } = await p.json(["mv", "draw", "sample"]);
  expect(moved).toContainEqual({ from: "next_draw_1", to: "next_sample_1" });
  expect((await p.make()).built).toEqual(["next_sample_3", "sample_3", "sum"]);
  expect([(await p.read<unknown[]>("sample")).slice(0, 2), (await p.read<unknown[]>("next")).slice(0, 2)]).toEqual(
    before,
  );
  expect((await p.json(["history", "sample_1"])).length).toBeGreaterThan(1);
  expect((await p.make(["sample", "--set", "n=2"])).built).toEqual(["sample_3"]);
});

test("results in a released store follow a rename, once a run has seen them", async () => {
  const p = rig({ "input.txt": "2" });
  cpSync(join(CHECKOUT, "__test__/store/fixture/plan.ts"), p.path("plan.ts"));
  cpSync(join(CHECKOUT, "__test__/store/fixture/store"), p.path(".rmake"), { recursive: true });
  expect(await p.make(["-k"])).toMatchObject({ built: [], recovered: [] });
  rename(p, "small", "tiny");
  rename(p, "scaled", "grown");
  expect(await p.make(["-k"])).toMatchObject({ built: [], recovered: ["grown_1", "grown_10", "tiny"] });
});
