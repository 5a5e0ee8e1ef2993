import { expect, test } from "vitest";
import type { Collected, Diagnosis, HistoryEntry, Timing } from "../../ts/protocol/results.ts";
import { rig, type Rig } from "../rig.ts";
import { contents, valueFiles } from "./files.ts";

const PLAN = `import { writeFileSync } from "node:fs";
import { fileOut, map, target } from "rmake";
const large = target(() => new Float64Array(50_000).fill(1));
const fit = map({ n: [1, 2] }, ({ n }) => n * large.value[0]);
const saved = target(() => writeFileSync(fileOut("out.txt"), String(fit.value)));`;

/** A project in which `large` was filled with each number from 1 to `last`. */
async function edited(last: number): Promise<Rig> {
  const project = rig({ "plan.ts": PLAN });
  await project.make();
  for (let version = 2; version <= last; version += 1) {
    project.edit("plan.ts", /fill\(\d\)/, `fill(${version})`);
    await project.make();
  }
  return project;
}

test("history lists results newest first, and each can be read", async () => {
  const project = await edited(2);
  const history = await project.json<HistoryEntry[]>(["history", "fit_2"]);
  expect(history).toMatchObject([
    { current: true, reason: { kind: "target", subject: "large" }, run: { id: 2 } },
    { current: false, reason: { kind: "new" }, run: { id: 1, node: expect.stringMatching(/\d+\.\d+/) } },
  ]);
  expect(await project.json(["read", "fit_2", "--at", history[1].id.slice(0, 8)])).toBe(2);
  expect(await project.json(["history", "fit"])).toHaveLength(4);
  expect((await project.run(["read", "fit_2", "--at", "xyz"])).code).toBe(2);
  expect(await project.run(["history", "lagre"])).toMatchObject({ code: 2, stderr: expect.stringContaining("large") });
  const times = await project.json<Timing[]>(["times"]);
  expect(times.map(({ name }) => name).sort()).toEqual(["fit_1", "fit_2", "large", "saved"]);
});

test("clean forgets results for good, and leaves output files", async () => {
  const project = await edited(1);
  expect(await project.json(["clean", "fit"])).toEqual({ cleaned: ["fit_1", "fit_2"], destroyed: false });
  expect((await project.run(["read", "fit_1"])).code).toBe(1);
  expect(await project.make()).toMatchObject({ built: ["fit_1", "fit_2"], recovered: [] });
  expect((await project.json(["clean"])).cleaned).toHaveLength(4);
  await project.json(["gc"]);
  expect(valueFiles(project)).toEqual([]);
  expect(await project.json(["clean", "--destroy"])).toMatchObject({ destroyed: true });
  expect(Object.keys(contents(project.root)).sort()).toEqual(["out.txt", "plan.ts"]);
});

test("a folder that is not a store is neither used nor destroyed", async () => {
  const project = rig({ "plan.ts": PLAN, "thesis/chapter.tex": "years of work" });
  const before = contents(project.outside);
  for (const store of ["thesis", ".", "..", "plan.ts"]) {
    expect((await project.run(["clean", "--destroy", "--store", store])).code).toBe(2);
  }
  expect(await project.run(["--store", "thesis"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not an rmake store"),
  });
  expect(contents(project.outside)).toEqual(before);
});

test("gc keeps current values, and as much history as it is told", async () => {
  const project = await edited(3);
  const before = contents(project.path(".rmake"));
  const planned = await project.json<Collected>(["gc", "--keep", "1", "--dry-run"]);
  expect(planned).toMatchObject({ records: 4, values: 1, dryRun: true });
  expect(contents(project.path(".rmake"))).toEqual(before);
  expect(await project.json(["gc", "--keep-days", "1"])).toMatchObject({ records: 0, values: 0 });
  expect(await project.json(["gc", "--keep", "1"])).toMatchObject({ records: 4, values: 1, dryRun: false });
  expect(valueFiles(project)).toHaveLength(2);

  project.edit("plan.ts", "fill(3)", "fill(2)");
  expect((await project.make()).recovered).toEqual(["fit_1", "fit_2", "large", "saved"]);
  await project.json(["gc"]);
  expect(valueFiles(project)).toHaveLength(1);
  expect(await project.make()).toMatchObject({ built: [], recovered: [] });
  expect(await project.json(["verify"])).toMatchObject({ ok: true });
});

test("diagnose tells of the last attempt, and a failure keeps the last good value through gc", async () => {
  const project = rig({
    "mode.txt": "good",
    "plan.ts": `import { readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, target } from "rmake";
const base = target(() => 20);
const risky = target(() => {
  const mode = readFileSync(fileIn("mode.txt"), "utf8");
  console.log("mode is", mode);
  if (mode === "bad") throw new Error("no luck");
  writeFileSync(fileOut("out.txt"), mode);
  return base.value + 1;
}, { retries: 1 });`,
  });
  await project.make();
  const good = await project.json<Diagnosis>(["diagnose", "risky"]);
  expect(good).toMatchObject({ status: "built", output: "mode is good\n", attempts: 1 });
  expect(good.inputs.map(({ kind, name }) => `${kind} ${name}`)).toEqual(["target base", "file mode.txt"]);

  project.write("mode.txt", "bad");
  expect((await project.make()).failed).toEqual(["risky"]);
  await project.json(["gc"]);
  expect(await project.json(["diagnose", "risky"])).toMatchObject({
    status: "failed",
    error: { message: expect.stringContaining("no luck"), stack: expect.stringContaining("plan.ts:7") },
    output: expect.stringContaining("mode is bad"),
    attempts: 2,
    seed: good.seed,
  });
  expect(await project.run(["read", "risky"])).toMatchObject({
    code: 0,
    stdout: "21\n",
    stderr: expect.stringContaining("outdated"),
  });
});

test("gc --prune frees what the plan no longer has, and only once that is certain", async () => {
  const project = rig({
    "plan.ts": `import { map, reduce, target } from "rmake";
const gone = target(() => new Float64Array(50_000));
const ids = target(() => [1, 2, 3, 4]);
const fit = map({ id: ids }, ({ id }) => id);
const total = reduce(fit, (a, b) => a + b);`,
  });
  const stored = async (): Promise<string[]> => (await project.json<Timing[]>(["times"])).map(({ name }) => name);
  await project.make();
  const all = await stored();
  project.edit("plan.ts", /const gone.*/, "");
  project.edit("plan.ts", "3, 4", "3");
  expect(await project.json(["gc"])).toMatchObject({ records: 0 });
  expect(await project.json(["gc", "--prune", "--keep", "1"])).toMatchObject({ records: 0 });
  expect(await project.json(["gc", "--prune"])).toMatchObject({ records: 1, values: 1 });
  expect(await stored()).toEqual(all.filter((name) => name !== "gone"));

  await project.make();
  await project.json(["gc", "--prune"]);
  expect((await stored()).sort()).toEqual(["fit_1", "fit_2", "fit_3", "ids", "total", "total_1-2"]);
  expect(await project.json(["outdated"])).toEqual([]);
  project.write("plan.ts", "const = ;");
  expect((await project.run(["gc", "--prune"])).code).toBe(2);
  expect(await project.read("total")).toBe(6);
});
