import { expect, test } from "vitest";
import { expectToPass, installed } from "./caller.ts";

const PLAN = `import { map, target } from "rmake";
export const base = target(() => 10);
export const fit = map({ n: [1, 2] }, ({ n }) => n * base.value);`;

test("each call sees the files and the environment as they are then", () =>
  expectToPass(
    installed({ "plan.ts": `${PLAN}\nconst mode = target(() => process.env.PACE ?? "none");` }),
    `const project = await open(PLAN);
    assert.deepEqual((await project.make()).built.sort(), ["base", "fit_1", "fit_2", "mode"]);
    edit("[1, 2]", "[1, 2, 3]");
    assert.deepEqual((await project.outdated()).map(({ name }) => name), ["fit_3"]);
    assert.deepEqual((await project.make({ targets: ["fit"] })).built, ["fit_3"]);
    assert.deepEqual(await project.read("fit"), [10, 20, 30]);
    process.env.PACE = "fast";
    assert.deepEqual((await project.make()).built, ["mode"]);
    assert.equal(await project.read("mode"), "fast");
    delete process.env.PACE;
    assert.deepEqual((await project.make()).recovered, ["mode"]);
    await project.close();
    assert.equal((await rejection(project.list())).code, "USAGE");`,
  ));

test("a method returns what its command prints with --json", async () => {
  const project = installed({ "plan.ts": PLAN });
  await project.make();
  project.edit("plan.ts", "n * base", "n + base");
  const commands = [["list"], ["outdated"], ["why", "fit_1"], ["deps", "fit_1"], ["check"], ["graph"], ["times"]];
  commands.push(["diagnose", "base"], ["history"], ["manifest"], ["verify"], ["gc"]);
  const printed = [];
  for (const args of commands) printed.push([args, await project.json(args)]);
  await expectToPass(
    project,
    `const project = await open(PLAN);
    for (const [[method, ...args], printed] of ${JSON.stringify(printed)}) {
      assert.deepEqual({ [method]: await project[method](...args) }, { [method]: printed });
    }
    assert.equal((await project.predict({ jobs: 2, defaultTime: 1 })).workers.flat().length, 2);
    assert.deepEqual(await project.accept(["fit"]), { accepted: ["fit_1", "fit_2"] });
    assert.deepEqual([(await project.make({ targets: [], force: true })).built, await project.list([])], [[], []]);
    assert.deepEqual(await project.clean([]), { cleaned: [], destroyed: false });
    assert.deepEqual(await project.clean(["base"]), { cleaned: ["base"], destroyed: false });
    assert.equal((await project.gc({ keepDays: Infinity })).records, 0);`,
  );
  expect(await project.read("fit")).toEqual([10, 20]);
});

test("values arrive as they were returned", () =>
  expectToPass(
    installed({
      "scale.txt": "3",
      "plan.ts": `import { readFileSync } from "node:fs";
      import "d3-dsv";
      import { target } from "rmake";
      const scale = Number(readFileSync("scale.txt", "utf8"));
      console.log("the plan loads");
      class Model { constructor(public slope: number) {} predict(x: number) { return this.slope * x; } }
      const rich = target(() => ({ at: new Date(5), map: new Map([[1n, undefined]]), zero: -0, all: new Float32Array(50_000) }));
      const model = target(() => new Model(scale));
      const text = target(() => "abc", {
        format: { encode: (value) => Buffer.from(value), decode: (bytes) => Buffer.from(bytes).toString() },
      });`,
    }),
    `const project = await open(PLAN);
    await project.make();
    const rich = { at: new Date(5), map: new Map([[1n, undefined]]), zero: -0, all: new Float32Array(50_000) };
    assert.deepEqual(await project.read("rich"), rich);
    const state = () => [process.cwd(), Math.random, Function.prototype.toString, process.stdout.write];
    const before = state();
    // The caller's own work goes on while the plan loads.
    const watch = () => (assert.equal(process.cwd(), before[0]), setImmediate(watch).unref());
    watch();
    assert.equal((await project.read("model")).predict(2), 6);
    assert.equal(await project.read("text"), "abc");
    assert.deepEqual(state(), before);`,
  ));

test("errors carry a code, and a failed make its four lists", () =>
  expectToPass(
    installed({ "plan.ts": `${PLAN}\nconst bad = target(() => { throw new Error("no " + base.value); });` }),
    `assert.equal((await rejection(open("none.ts"))).code, "NO_PLAN");
    const project = await open();
    assert.equal((await rejection(project.read("base"))).code, "NOT_BUILT");
    const error = await rejection(project.make({ keepGoing: true }));
    assert(error instanceof Error);
    assert.match(error.message, /bad/);
    assert.deepEqual(
      [error.code, error.built.sort(), error.recovered, error.skipped, error.failed],
      ["TARGET_FAILED", ["base", "fit_1", "fit_2"], [], [], ["bad"]],
    );
    const unknown = await rejection(project.read("bsae"));
    assert.deepEqual([unknown.code, unknown.hint], ["UNKNOWN_NAME", "Did you mean base?"]);
    const wrong = [
      project.make({ jobs: 0 }), project.make({ jobs: NaN }), project.make({ targets: "base" }),
      project.make({ backend: () => {} }), project.make({ onEvent: 1 }), project.make({ signal: 1 }),
      project.read(), project.clean("base"), project.clean(null), project.gc({ keep: -1 }), project.why(1),
      project.gc({ days: 7 }), project.clean(["base"], { dryRun: true }), project.read("base", { at: 5 }),
      project.make(null), open(PLAN, { stor: "cache" }),
    ];
    assert.deepEqual((await Promise.all(wrong.map(rejection))).map(({ code }) => code), wrong.map(() => "USAGE"));
    edit("=> 10", "=> (");
    const broken = await rejection(project.make());
    assert.deepEqual([broken.code, broken.places[0].file, broken.built], ["BROKEN_PLAN", "plan.ts", []]);
    assert.equal(await project.read("base"), 10);`,
  ));

test("a store can be the caller's folder, or memory", async () => {
  const project = installed({ "plan.ts": PLAN });
  await expectToPass(
    project,
    `assert.deepEqual((await make(PLAN, { targets: ["base"], store: "cache" })).built, ["base"]);
    const project = await open(PLAN, { store: "memory" });
    await project.make();
    assert.deepEqual(await project.read("fit"), [10, 20]);
    assert.deepEqual((await project.make()).built, []);
    await project.close();`,
  );
  expect([project.exists("caller/cache/format"), project.exists(".rmake")]).toEqual([true, false]);
});

test("a format's decode finds its files in the project, not in the caller's folder", () =>
  expectToPass(
    installed({
      "key.txt": "project",
      "caller/key.txt": "caller",
      "plan.ts": `import { readFileSync } from "node:fs";
      import { fileIn, target } from "rmake";
      const format = { encode: () => Buffer.of(), decode: () => readFileSync(fileIn("key.txt"), "utf8") };
      const keyed = target(() => "", { format });`,
    }),
    `const project = await open(PLAN);
    await project.make();
    assert.equal(await project.read("keyed"), "project");
    assert.equal(fs.readFileSync("key.txt", "utf8"), "caller");`,
  ));
