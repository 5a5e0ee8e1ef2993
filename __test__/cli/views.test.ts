// What each command prints for a person. The results behind them are tested with the engine.
import { expect, test } from "vitest";
import { type Rig, rig } from "../rig.ts";
import { planOf, PROJECT, steady } from "./plan.ts";

async function built(): Promise<Rig> {
  const project = rig(PROJECT);
  await project.make(["-j", "1"]);
  return project;
}

/** A transcript of the calls, with each exit status but 0. */
async function transcript(project: Rig, ...lines: string[]): Promise<string> {
  let text = "\n";
  for (const line of lines) {
    const { code, stdout, stderr } = await project.run(line.split(" "));
    text += `$ rmake ${line}\n${steady(stdout + stderr)}${code === 0 ? "" : `[exit ${code}]\n`}`;
  }
  return text;
}

test("outdated and list fold a family into one line, and their JSON lists its members", async () => {
  const project = await built();
  await project.run(["clean", "fit_1", "fit_3"]);
  expect(await transcript(project, "outdated --check", "outdated fit --unfold", "list")).toMatchInlineSnapshot(`
    "
    $ rmake outdated --check
    fit: 2 of 3 outdated (never built)
    best: may run (fit may change)
    [exit 1]
    $ rmake outdated fit --unfold
    fit_1: outdated (never built)
    fit_3: outdated (never built)
    $ rmake list
    name  status  size  time  built
    sizes  current  SIZE  TIME  DATE
    fit  2 of 3 new  SIZE  TIME  DATE
    best  maybe  SIZE  TIME  DATE
    "
  `);
  expect(await project.json(["list", "fit"])).toMatchObject([
    { name: "fit_1", family: "fit", axes: { n: 1 } },
    { name: "fit_2", family: "fit", axes: { n: 2 }, status: "current" },
    { name: "fit_3", family: "fit", axes: { n: 3 } },
  ]);
});

test("a reduce and its steps are one line, and why tells of a result's first build", async () => {
  const project = rig({
    "plan.ts": `import { map, reduce } from "rmake";
      export const part = map({ n: [1, 2, 3, 4] }, ({ n }) => n);
      export const sum = reduce(part, (a, b) => a + b);`,
  });
  await project.make(["-j", "1"]);
  project.edit("plan.ts", "3, 4", "3, 5");
  expect(await transcript(project, "outdated", "list", "why part_1", "why sum")).toMatchInlineSnapshot(`
    "
    $ rmake outdated
    part: 1 of 4 outdated (never built)
    sum: 2 of 3 may run (part_5 may change; sum_3-4 may change)
    $ rmake list
    name  status  size  time  built
    part  1 of 4 new  SIZE  TIME  DATE
    sum  2 of 3 maybe  SIZE  TIME  DATE
    $ rmake why part_1
    part_1 is up to date. It last ran at DATE:
      part_1: there was no earlier result
    $ rmake why sum
    sum may run, if what it needs gives a new result:
      part_5: never built
      sum_3-4: part_5 may change
      sum: sum_3-4 may change
    "
  `);
});

test("why, deps, check and accept", async () => {
  const project = await built();
  project.edit("models.ts", "x * 10", "10 * x");
  expect(await transcript(project, "why best", "deps fit", "deps sizes", "check", "accept fit", "outdated --check"))
    .toMatchInlineSnapshot(`
      "
      $ rmake why best
      best may run, if what it needs gives a new result:
        fit_1, fit_2, fit_3: scale() changed, models.ts:1
          @@ -1,3 +1,3 @@
           function scale(x: number): number {
          -  return x * 10;
          +  return 10 * x;
           }
        best: fit may change
      $ rmake deps fit
      targets  sizes
      functions  scale  models.ts:1
      $ rmake deps sizes
      inputs  sizes.txt
      $ rmake check
      No problems found.
      $ rmake accept fit
      Accepted 3 targets: fit_1, fit_2, fit_3
      $ rmake outdated --check
      Everything is up to date.
      "
    `);
});

test("check exits 1 and shows the place of each problem", async () => {
  const project = rig(planOf(`export const data = target(() => fileIn("absent.csv"));`));
  expect(await transcript(project, "check")).toMatchInlineSnapshot(`
    "
    $ rmake check
    error: "data" needs the file absent.csv, which does not exist.
      plan.ts:2:34
       2 | export const data = target(() => fileIn("absent.csv"));
         |                                  ~~~~~~
    hint: Paths are relative to the plan's folder. If a target makes this file, mark it there with fileOut(); if that target computes the path, also mention it here.

    1 error, 0 warnings
    [exit 1]
    "
  `);
});

test("diagnose shows the error, the seed, the inputs and the output", async () => {
  const project = rig(
    planOf(`export const base = target(() => 2);
export const bad = target(() => {
  console.log("base is", base.value);
  throw new TypeError("not today");
}, { seed: 7 });`),
  );
  await project.make();
  const text = await transcript(project, "diagnose bad");
  expect(text.replace(/\b[0-9a-f]{8,}\b/g, "HASH").replaceAll(project.root, "")).toMatchInlineSnapshot(`
    "
    $ rmake diagnose bad
    failed bad: TypeError: not today
      plan.ts:5:9
       5 |   throw new TypeError("not today");
         |         ~~~
        at plan.ts:5:9

    at  DATE
    time  TIME
    attempts  1
    seed  7
    inputs  target base  HASH
    debug  rmake make bad --force --inspect
    output
      | base is 2
    "
  `);
});

test("history, gc, verify and clean", async () => {
  const project = await built();
  project.write("sizes.txt", "1 2 4\n");
  await project.make(["-j", "1"]);
  const text = await transcript(
    project,
    "history best",
    "gc --dry-run",
    "gc",
    "verify",
    "clean fit",
    "clean --destroy",
  );
  expect(text.replace(/^[0-9a-f]{6,} /gm, "ID ").replace(/(node|rmake) v?\d+\.[\d.]+/g, "$1 V")).toMatchInlineSnapshot(`
    "
    $ rmake history best
    id  name  built  run  time  size  note
    ID  best  DATE  2  TIME  SIZE  current; fit changed
    ID  best  DATE  1  TIME  SIZE  there was no earlier result

    run 2  node V, rmake V
    run 1  node V, rmake V
    $ rmake gc --dry-run
    Would free SIZE: 2 past results.
    $ rmake gc
    Freed SIZE: 2 past results.
    $ rmake verify
    Checked 6 values: no damage.
    $ rmake clean fit
    Forgot 4 results: fit_1, fit_2, fit_3, fit_4
    $ rmake clean --destroy
    Removed the store.
    "
  `);
  expect(project.exists(".rmake")).toBe(false);
});

test("times folds families, and --trace holds the last run alone", async () => {
  const project = await built();
  expect(await transcript(project, "times fit")).toMatchInlineSnapshot(`
    "
    $ rmake times fit
    name  wall  cpu
    fit  TIME  TIME  3 members, slowest TIME
    "
  `);
  project.edit("models.ts", "* 10", "* 20");
  await project.make(["-j", "1"]);
  await project.run(["times", "--trace", "out/trace.json"]);
  const { traceEvents } = JSON.parse(project.text("out/trace.json"));
  const slices: { name: string; ts: number; dur: number }[] = traceEvents.filter(
    ({ ph }: { ph: string }) => ph === "X",
  );
  expect(slices.map(({ name }) => name).sort()).toEqual(["best", "fit_1", "fit_2", "fit_3"]);
  expect(slices.at(-1)?.name).toBe("best");
  slices.slice(1).forEach(({ ts }, at) => expect(ts).toBeGreaterThanOrEqual(slices[at].ts + slices[at].dur));
});

test("predict shows the total, the critical path, each worker and a table over jobs", async () => {
  const project = rig(
    planOf(`export const part = map({ n: [1, 2, 3] }, ({ n }) => n);
export const all = target(() => part.value);`),
  );
  const { stdout, stderr } = await project.run("predict -j 2 --time part=3600 --default-time 5".split(" "));
  expect(`\n${stdout}${stderr}`).toMatchInlineSnapshot(`
    "
    2h00m for 4 targets on 2 workers
    Critical path, 1h00m: part_1 > all

    worker  targets
         1        3  part_1, part_3, all
         2        1  part_2

    jobs   time  seconds  speed-up
       1  3h00m    10805      1.0x
       2  2h00m     7205      1.5x
       3  1h00m     3605      3.0x

    No time is known for 1 target: all.
    Each counts as 5.0s; set times with --time NAME=S or --default-time S.
    "
  `);
});

test("graph takes its format from the file's name, and prints text formats", async () => {
  const project = await built();
  expect((await project.run(["graph"])).stderr).toBe("Wrote rmake-graph.html\n");
  expect(project.text("rmake-graph.html")).toMatch(/^<!doctype html>/i);
  await project.run(["graph", "-o", "out/plan.svg"]);
  expect(project.text("out/plan.svg")).toContain("<svg");
  expect((await project.run(["graph", "--format", "dot"])).stdout).toMatch(/^digraph/);
  const { nodes } = await project.json(["graph", "sizes", "--upstream"]);
  expect(nodes.map(({ name }: { name: string }) => name).sort()).toEqual(["sizes", "sizes.txt"]);
  expect(await project.run(["graph", "-o", "plan.ts/graph.svg"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("cannot write"),
  });
});

test("no graph, trace or log is written over source code", async () => {
  const project = await built();
  expect((await project.run(["graph", "-o", "plan.ts"])).code).toBe(2);
  expect((await project.run(["times", "--trace", "models.ts"])).code).toBe(2);
  expect((await project.run(["--log", "plan.ts"])).code).toBe(2);
  expect([project.text("plan.ts"), project.text("models.ts")]).toEqual([PROJECT["plan.ts"], PROJECT["models.ts"]]);
});
