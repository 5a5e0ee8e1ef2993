import { renameSync, statSync, symlinkSync, unlinkSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { type Files, type Rig, rig } from "../rig.ts";

const HEAD = `import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, target } from "rmake";
const read = (path: string) => readFileSync(fileIn(path), "utf8");
export const other = target(() => 0);
`;

async function built(plan: string, files: Files): Promise<Rig> {
  const project = rig({ "plan.ts": HEAD + plan, ...files });
  expect((await project.make()).failed).toEqual([]);
  return project;
}

async function expectRun(project: Rig, names: string[], value?: unknown): Promise<void> {
  expect(await project.make()).toMatchObject({ built: names, recovered: [], failed: [] });
  if (value !== undefined) expect(await project.read(names.at(-1)!)).toEqual(value);
}

test("a file at a computed path counts, and only the one that was read", async () => {
  const project = await built(
    `const which = target(() => "a");\nexport const text = target(() => read(which.value + ".txt"));`,
    { "a.txt": "1", "b.txt": "1" },
  );
  project.write("b.txt", "2");
  await expectRun(project, []);
  project.write("a.txt", "3");
  await expectRun(project, ["text"], "3");
});

test("a file added to, renamed in or removed from a folder counts", async () => {
  const project = await built(
    `export const names = target(() => readdirSync(fileIn("data"), { recursive: true }).sort());`,
    {
      "data/a": "",
    },
  );
  project.write("data/b", "");
  await expectRun(project, ["names"], ["a", "b"]);
  renameSync(project.path("data/b"), project.path("data/c"));
  await expectRun(project, ["names"], ["a", "c"]);
  project.remove("data/a");
  await expectRun(project, ["names"], ["c"]);
});

test("a symlink counts by where it leads and by what is there", async () => {
  const project = rig({
    "plan.ts": `${HEAD}export const text = target(() => readFileSync(fileIn("link"), "utf8"));`,
    a: "1",
    b: "2",
  });
  symlinkSync("a", project.path("link"));
  await project.make();
  unlinkSync(project.path("link"));
  symlinkSync("b", project.path("link"));
  await expectRun(project, ["text"], "2");
  project.write("b", "3");
  await expectRun(project, ["text"], "3");
});

test("a touched file rebuilds nothing, and a same-size edit with the mtime put back does", async () => {
  const project = await built(`export const text = target(() => readFileSync(fileIn("a"), "utf8"));`, { a: "1" });
  utimesSync(project.path("a"), 1000, 1000);
  await expectRun(project, []);
  project.write("a", "2");
  utimesSync(project.path("a"), 1000, 1000);
  expect(statSync(project.path("a"))).toMatchObject({ size: 1, mtimeMs: 1_000_000 });
  await expectRun(project, ["text"], "2");
});

test.each(['readFileSync(fileIn("a"), "utf8")', 'read("a")'])(
  "an input edited while %s runs stays outdated",
  async (code) => {
    const project = rig({ a: "1" });
    const gate = project.gate();
    project.write(
      "plan.ts",
      `${HEAD}export const text = target(() => { const text = ${code}; ${gate.code} return text; });`,
    );
    const run = project.start();
    await gate.reached();
    project.write("a", "2");
    gate.open();
    await run.done;
    await expectRun(project, ["text"], "2");
  },
);

test("source that is edited during a run leaves its targets outdated", async () => {
  const project = rig({ "k.ts": "export const k = 1;" });
  const gate = project.gate();
  project.write(
    "plan.ts",
    `${HEAD}const first = target(() => { ${gate.code} return 0; });
export const second = target(async () => first.value + (await import("./k.ts")).k);`,
  );
  const run = project.start();
  await gate.reached();
  project.edit("k.ts", "1", "2");
  gate.open();
  await run.done;
  await expectRun(project, ["second"], 2);
});

test("an output that was deleted or altered is restored, and its readers stay current", async () => {
  const project = await built(
    `export const writer = target(() => writeFileSync(fileOut("out/a"), "1"));
export const reader = target(() => readFileSync(fileIn("out/a"), "utf8"));`,
    {},
  );
  for (const spoil of [() => project.remove("out"), () => project.write("out/a", "2")]) {
    spoil();
    expect(await project.make()).toMatchObject({ built: [], recovered: ["writer"], failed: [] });
    expect(project.text("out/a")).toBe("1");
  }
});

test("a dependent rebuilds when its upstream returns the same path with new content", async () => {
  const project = await built(
    `export const path = target(() => { writeFileSync(fileOut("a"), "1"); return "a"; });
export const text = target(() => readFileSync(path.value, "utf8"));`,
    {},
  );
  project.edit("plan.ts", '"1"', '"2"');
  await expectRun(project, ["path", "text"], "2");
});
