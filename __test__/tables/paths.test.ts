import * as fs from "node:fs";
import { expect, test } from "vitest";
import { builds, failuresIn } from "../plan.ts";
import { tablePlan } from "./project.ts";

const filesIn = (folder: string) => fs.readdirSync(folder).filter((name) => name.includes("."));

test.each([[[]], [["--backend", "processes"]]])("other programs read a result where it lies (%j)", async (flags) => {
  const project = tablePlan(
    `export const month = map({ n: [1, 2] }, ({ n }) => [{ n, size: json("size.json") }], { format: "parquet" });
export const large = target(() => pl.DataFrame({ x: new Float64Array(100_000).fill(2) }), { format: "arrow" });
export const total = target(async () =>
  (await sql(\`select sum(n * size) as total from read_parquet([\${month.paths.map((path) => \`'\${path}'\`)}])\`))[0].total);
export const sum = target(() => [pl.scanIPC(large.path).collectSync().getColumn("x").sum(), fs.statSync(large.path).mode & 0o222]);`,
    { "size.json": "10" },
  );
  await builds(project, ...flags);
  expect([await project.read("total"), await project.read("sum")]).toEqual([30, [200_000, 0]]);
  expect(await builds(project, ...flags)).toEqual([]);
  project.write("size.json", "20");
  expect(await builds(project, ...flags)).toEqual(["month_1", "month_2", "total"]);
  expect([await project.read("total"), await project.read("month_1")]).toEqual([60, [{ n: 1, size: 20 }]]);

  expect(filesIn(project.path(".rmake/values"))).toHaveLength(5);
  await project.json(["gc"]);
  expect(filesIn(project.path(".rmake/values"))).toHaveLength(3);
  expect((await project.run(["verify"])).code).toBe(0);
});

test("Parquet needs no package, and a file that was altered is made again", async () => {
  const project = tablePlan(`export const rows = target(() => [{ a: "x" }], { format: "parquet" });
export const start = target(() => fs.readFileSync(rows.path, "latin1").slice(0, 4));
export const value = target(() => rows.value[0].a);`);
  await builds(project);
  const file = project.path(`.rmake/values/${filesIn(project.path(".rmake/values"))[0]}`);
  fs.chmodSync(file, 0o644);
  fs.writeFileSync(file, "spoilt");
  await builds(project, "start", "--force");
  expect([await project.read("start"), await project.read("value")]).toEqual(["PAR1", "x"]);
});

test("a path into the store moves with a copied project", async () => {
  const project =
    tablePlan(`export const kept = target(({ file }) => { const path = file("txt"); fs.writeFileSync(path, "kept"); return path; });
export const data = target(() => "data", { format: "json" });
export const both = target(() => [{ query: \`from '\${data.path}'\`, [kept.value]: 1 }]);
export const item = map({ it: both }, ({ it }) => Object.keys(it)[1]);
export const text = target(() => [item.value[0], both.value[0].query.slice(6, -1)].map((path) => fs.readFileSync(path, "utf8")));`);
  await builds(project);
  fs.renameSync(project.root, project.path("../moved"));
  fs.mkdirSync(project.root);
  const moved = { cwd: "../moved" };
  expect((await project.make([], moved)).built).toEqual([]);
  expect(await project.read("kept", moved)).toContain(project.path("../moved/.rmake/kept"));
  expect((await project.make(["text", "--force"], moved)).built).toEqual(["text"]);
  expect(await project.read("text", moved)).toEqual(["kept", '"data"']);

  project.remove(`../moved/.rmake/values/${filesIn(project.path("../moved/.rmake/values"))[0]}`);
  expect((await project.make([], moved)).built).toEqual(["both"]);
  expect(filesIn(project.path("../moved/.rmake/values"))).toHaveLength(1);
});

test("a target without a format has no path, and a family has paths", async () => {
  const project = tablePlan(`export const plain = target(() => 1);
export const family = map({ n: [1] }, ({ n }) => n, { format: "json" });
export const a = target(() => plain.path);
export const b = target(() => family.path);
export const c = target(() => plain.paths);`);
  const { a, b, c } = failuresIn(await project.events(["-k"]));
  expect(a.message).toContain('plain has no file of its own. Give it a format, as in { format: "parquet" }');
  expect(b.message).toContain("family is a family, which has paths");
  expect(c.message).toContain("plain is a target, which has a path");
});
