import { expect, test } from "vitest";
import { steady } from "../cli/plan.ts";
import { until } from "../rig.ts";
import { commit, experiment, git, project } from "./project.ts";

test("runs lists what did work, with parameters and metrics, without git and after gc", async () => {
  const p = experiment();
  expect(await p.json(["runs"])).toEqual([]);
  await p.make();
  await p.make();
  await p.make(["--set", "sample=5"]);
  await p.json(["gc"]);
  const runs = await p.json(["runs"]);
  expect(runs).toMatchObject([
    { id: 2, status: "done", built: 2, params: { sample: 5 }, metrics: { "fit.n": 5, "fit.top": 8, size: 16 } },
    { id: 1, built: 4, params: { sample: 3 }, metrics: { "fit.n": 3, "fit.top": 4, size: 16 } },
  ]);
  expect(runs[0]).not.toHaveProperty("commit");
  expect(await p.json(["runs", "--set", "sample=3"])).toMatchObject([{ id: 1 }]);
  const [head, first] = (await p.run(["runs", "--csv"])).stdout.split("\n");
  expect(head).toBe("id,at,seconds,status,built,recovered,failed,commit,branch,dirty,sample,fit.n,fit.top,size");
  expect(first).toMatch(/^2,.*,done,2,0,0,,,,5,5,8,16$/);
  p.write("plan.ts", "broken(");
  expect(steady((await p.run(["runs"])).stdout)).toMatchInlineSnapshot(`
    "run  at  sample  fit.n  fit.top  size  work  time
      2  DATE  5  5  8  16  2 built  TIME
      1  DATE  3  3  4  16  4 built  TIME
    "
  `);
});

test("a metric that is added later joins the last run, and failed and killed runs are listed", async () => {
  const p = project(`const fail = param("fail", 0);
    export const score = map({ k: [1, 2] }, ({ k }) => k / 4 + fail);
    export const last = target(() => { score.value; if (fail === 1) throw new Error("no"); if (fail === 2) GATE });`);
  const gate = p.gate();
  p.edit("plan.ts", "GATE", gate.code);
  await p.make();
  p.edit("plan.ts", "+ fail)", "+ fail, { metric: true })");
  expect((await p.make()).built).toEqual([]);
  await p.make(["--set", "fail=1"]);
  const live = p.start(["--set", "fail=2"]);
  await gate.reached();
  await until(
    async () => (await p.json(["runs"])).length === 3,
    () => "the third run in the log",
  );
  await live.killGroup();
  expect(await p.json(["runs"])).toMatchObject([
    { id: 3, status: "unfinished", params: { fail: 2 } },
    { id: 2, status: "failed", failed: 1, metrics: { score_1: 1.25 } },
    { id: 1, status: "done", metrics: { score_1: 0.25, score_2: 0.5 } },
  ]);
  expect((await p.json(["diff", "1"])).results).toContainEqual({ name: "last", change: "failed" });
});

test("diff shows parameters, code, files, metrics, results and a named value, and needs no plan", async () => {
  const p = experiment();
  await p.make();
  p.edit("plan.ts", "n * 2", "n * n");
  p.edit("query.sql", "select a", "select a, b");
  await p.make(["--set", "sample=4"]);
  p.write("plan.ts", "broken(");
  p.remove("query.sql");
  expect(steady((await p.run(["diff", "1", "rows", "fit"])).stdout)).toMatchInlineSnapshot(`
    "from run 1  DATE
    to  run 2  DATE

    parameters
      sample: 3 → 4

    code
      plan.ts changed
        @@ -1,7 +1,7 @@
         import * as fs from "node:fs";
         import { combine, cross, fileIn, fileOut, map, noDeps, param, reduce, target } from "rmake";
         const sample = param("sample", 3, { about: "how many rows" });
        -const scale = (n: number) => n * 2;
        +const scale = (n: number) => n * n;
         export const query = target(() => fs.readFileSync(fileIn("query.sql"), "utf8"));
         export const rows = target(() => Array.from({ length: sample }, (_, id) => ({ id, x: scale(id) })));
         export const fit = target(() => ({ n: rows.value.length, top: rows.value.at(-1).x }), { metric: true });

    files
      query.sql changed
        @@ -1,2 +1,2 @@
        -select a
        +select a, b
         from t

    metrics
      fit.n  3  →  4  +1
      fit.top  4  →  9  +5
      size  16  →  19  +3

    results
      changed: query, rows, fit, size

    rows
      3 rows × 2 columns → 4 rows × 2 columns
      rows: 1 changed, 1 added
      ~ id 1: x 2 → 1
      + id 3, x 9

    fit
      n: 3 → 4
      top: 4 → 9
    "
  `);
  expect(await p.json(["diff", "2", "1"])).toMatchObject({
    params: [{ name: "sample", from: 4, to: 3 }],
    metrics: [{ name: "fit.n", change: -1 }, { name: "fit.top", from: 9, to: 4 }, { name: "size" }],
  });
  expect((await p.run(["diff", "7"])).stderr).toContain('There is no run "7"');
  expect((await p.run(["diff", "1", "rowz"])).stderr).toContain("rows?");
  expect((await p.run(["diff", "1", "2", "rowz"])).stderr).toContain("Did you mean rows?");
  await p.json(["gc"]);
  expect((await p.json(["diff", "1", "fit"])).freed).toEqual([1]);
});

test("a run of part of the plan does not pass for one that lost the rest", async () => {
  const p = experiment();
  await p.make();
  await p.make(["rows", "--set", "sample=4"]);
  const { results, files } = await p.json(["diff", "1"]);
  expect(results.map(({ name, change }: Record<string, string>) => `${name} ${change}`).sort()).toEqual([
    "fit unknown",
    "query unknown",
    "rows changed",
    "size unknown",
  ]);
  expect(files).toEqual([]);
});

test("a git revision stands for a run of its content, also one made before the commit", async () => {
  const p = experiment();
  git(p, "init", "-qb", "main");
  const first = commit(p);
  await p.make();
  await p.make(["--set", "sample=5"]);
  git(p, "checkout", "-qb", "squares");
  p.edit("plan.ts", "n * 2", "n ** 3");
  await p.make();
  p.write("notes.md", "Cubes.");
  commit(p);
  p.edit("plan.ts", "n ** 3", "n ** 4");
  await p.make();
  expect(await p.json(["runs"])).toMatchObject([
    { id: 4, dirty: true },
    { id: 3, commit: first, branch: "squares", dirty: true },
    { id: 2 },
    { id: 1, commit: first, branch: "main", dirty: false },
  ]);
  const ids = async (...args: string[]) => {
    const { from, to } = await p.json(["diff", ...args]);
    return [from.id, to.id];
  };
  expect(await ids("main", "squares")).toEqual([1, 3]);
  expect(await ids("HEAD", "fit")).toEqual([3, 4]);
  expect(await ids(first.slice(0, 12), "--set", "sample=5")).toEqual([2, 2]);
  p.edit("plan.ts", "n ** 4", "n ** 5");
  commit(p);
  expect((await p.run(["diff", "HEAD"])).stderr).toContain('No run is recorded for "HEAD"');
  expect(git(p, "status", "--porcelain")).toBe("");
});
