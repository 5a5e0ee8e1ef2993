import { copyFileSync, readdirSync, rmSync, truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { BIN, NODE, rig, type Outcome, type Rig } from "../rig.ts";
import { contents, flip, valueFile } from "./files.ts";

const PLAN = `import { target } from "rmake";
const large = target(() => new Float64Array(50_000).fill(1));
const total = target(() => large.value.reduce((a, b) => a + b, 0));`;

async function built(): Promise<Rig> {
  const project = rig({ "plan.ts": PLAN });
  await project.make();
  return project;
}

test.each<[string, (path: string) => void]>([
  ["missing", (path) => rmSync(path)],
  ["cut short", (path) => truncateSync(path, 1000)],
  ["changed", (path) => flip(path, 200_000)],
])("a value that is %s is never returned, and is rebuilt", async (_, harm) => {
  const project = await built();
  harm(await valueFile(project, "large"));
  expect(await project.run(["read", "large"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/large.*(missing|corrupt)/),
  });
  expect(await project.make()).toMatchObject({ built: ["large"], skipped: ["total"] });
  expect(await project.json(["verify"])).toEqual({ ok: true, values: 2, damaged: [] });
});

test("verify names a damaged result, and its dependent then gets the right value", async () => {
  const project = await built();
  flip(await valueFile(project, "large"), 200_000);
  const { code, stdout } = await project.run(["verify", "--json"]);
  expect(code).toBe(1);
  expect(JSON.parse(stdout).damaged).toMatchObject([{ name: "large", current: true, problem: "corrupt" }]);
  project.edit("plan.ts", "b, 0)", "b, 1)");
  expect((await project.make()).built).toEqual(["large", "total"]);
  expect(await project.read("total")).toBe(50_001);
});

test("a damaged database points to verify, which repairs it", async () => {
  const project = await built();
  const table = readdirSync(project.path(".rmake/db")).find((name) => name.endsWith(".sst"));
  flip(project.path(`.rmake/db/${table}`), 20);
  for (const args of [[], ["read", "total"]]) {
    expect(await project.run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining("rmake verify") });
  }
  expect(await project.run(["verify"])).toMatchObject({ code: 1, stdout: expect.stringContaining("database") });
  expect((await project.make()).failed).toEqual([]);
  expect(await project.read("total")).toBe(50_000);
});

test("a sync client's files are ignored and left alone", async () => {
  const project = await built();
  const strays = [".rmake/.DS_Store", ".rmake/db/.DS_Store", ".rmake/values/desktop.ini"];
  for (const stray of strays) project.write(stray, "stray");
  for (const file of Object.keys(contents(project.path(".rmake")))) {
    const stem = file.replace(/(?<=\w)\.\w+$/, "");
    for (const mark of [" (conflicted copy)", " 2", ".sync-conflict-20260101-120000-ABCDEFG", "-LAPTOP"]) {
      strays.push(`.rmake/${stem}${mark}${file.slice(stem.length)}`);
      copyFileSync(project.path(`.rmake/${file}`), project.path(strays.at(-1)));
    }
  }
  project.edit("plan.ts", "b, 0)", "b, 1)");
  expect(await project.make()).toMatchObject({ built: ["total"], skipped: ["large"] });
  await project.json(["gc"]);
  expect(await project.json(["verify"])).toMatchObject({ ok: true });
  // RocksDB tidies away copies of its notes on its own settings.
  expect(strays.filter((stray) => !project.exists(stray) && !stray.includes("db/OPTIONS-"))).toEqual([]);
});

test("a newer format is refused, untouched", async () => {
  const project = await built();
  project.write(".rmake/format", "rmake store 3\n");
  const before = contents(project.path(".rmake"));
  for (const args of [[], ["read", "total"], ["list"], ["gc"], ["verify"], ["clean", "--destroy"]]) {
    expect(await project.run(args)).toMatchObject({ code: 2, stderr: expect.stringContaining("format 3") });
  }
  expect(contents(project.path(".rmake"))).toEqual(before);
});

/** Runs rmake where no file can grow beyond some tens of kilobytes. It needs no privilege, as a small disk would. */
function withoutRoom(project: Rig): Promise<Outcome> {
  return project.spawn("sh", ["-c", 'ulimit -f 64 && exec "$@"', "sh", NODE, BIN], { input: "" }).done;
}

test.each([
  ["a value's file", "const more = target(() => new Float64Array(50_000).fill(2));"],
  ["the database", "for (let n = 0; n < 40; n++) target(() => new Float64Array(1000).fill(n), { name: `more${n}` });"],
])("no room for %s is a clear error that loses nothing older", async (_, more) => {
  const project = await built();
  project.write("plan.ts", `${PLAN}\n${more}`);
  const { code, stderr } = await withoutRoom(project);
  expect(stderr).toContain("The disk is full");
  expect([1, 2]).toContain(code);
  expect(await project.read("total")).toBe(50_000);
  expect(await project.make()).toMatchObject({ failed: [], skipped: expect.arrayContaining(["large", "total"]) });
  expect(await project.json(["verify"])).toMatchObject({ ok: true });
});
