import * as fs from "node:fs";
import { expect, test } from "vitest";
import { make, NOTHING, project } from "./support.ts";

const WRITERS = `const version = "one";
export const script = target(() => (fs.chmodSync(write("out/run.sh", version.repeat(30_000)), 0o751), "out/run.sh"));
export const pages = target(() => {
  fs.rmSync(fileOut("out/pages"), { recursive: true, force: true });
  fs.mkdirSync("out/pages/deep", { recursive: true });
  fs.writeFileSync("out/pages/deep/" + version, version.repeat(100));
});
export const reader = target(() => text(script.value).slice(0, 3));
`;

test("an undo or a deleted folder restores the files with their modes, and runs nothing", async () => {
  const p = project(WRITERS);
  await make(p);
  p.edit("plan.ts", '"one"', '"two"');
  await make(p);
  p.edit("plan.ts", '"two"', '"one"');
  const restorable = (await p.json(["outdated"])).map((item) => [item.name, item.restorable]);
  expect(Object.fromEntries(restorable)).toEqual({ script: true, pages: true, reader: true });
  expect(p.text("out/run.sh")).toMatch(/^two/);
  expect(await make(p)).toEqual({ ...NOTHING, recovered: ["pages", "reader", "script"] });
  expect(fs.readdirSync(p.path("out/pages/deep"))).toEqual(["one"]);

  p.remove("out");
  expect(await make(p)).toEqual({ ...NOTHING, recovered: ["pages", "script"] });
  expect([p.text("out/run.sh"), p.text("out/pages/deep/one")]).toEqual(["one".repeat(30_000), "one".repeat(100)]);
  expect(fs.statSync(p.path("out/run.sh")).mode & 0o777).toBe(0o751);
  expect(await make(p)).toEqual(NOTHING);

  p.remove("out");
  expect((await make(p, ["--no-recover"])).built).toEqual(["pages", "script"]);
});

test("an altered output is set aside before a restore or a command overwrites it", async () => {
  const p = project(WRITERS);
  await make(p);
  const aside = (warning: string): string => p.text(/\S*\.rmake\/altered\/\S*\w/.exec(warning)![0]);
  fs.appendFileSync(p.path("out/run.sh"), "mine");
  const restored = await make(p);
  expect(restored).toEqual({ built: [], recovered: ["script"], warnings: [expect.stringContaining("out/run.sh")] });
  expect(p.text("out/run.sh")).toBe("one".repeat(30_000));

  p.write("out/run.sh", "mine again");
  p.edit("plan.ts", '"one"', '"two"');
  const rebuilt = await make(p);
  await p.json(["gc"]);
  expect([aside(restored.warnings[0]).slice(-7), ...rebuilt.warnings.map(aside)]).toEqual(["onemine", "mine again"]);
  expect((await p.json(["du"])).altered).toBe(90_014);
  await p.json(["gc", "--altered"]);
  expect((await p.json(["du"])).altered).toBe(0);
});

test("a restore removes nothing of the user's from a folder, and writes through no link", async () => {
  const p = project(`${WRITERS.replace(/^ {2}fs.rmSync.*/m, 'fileOut("out/pages");')}`);
  await make(p);
  p.write({ "out/pages/notes.txt": "mine", "elsewhere.txt": "old" });
  p.remove("out/run.sh");
  fs.symlinkSync("../elsewhere.txt", p.path("out/run.sh"));
  expect((await make(p)).built).toEqual(["pages", "script"]);
  expect([p.text("out/pages/notes.txt"), fs.lstatSync(p.path("out/run.sh")).isSymbolicLink()]).toEqual(["mine", true]);
});

test("keepFiles limits what is kept, and a damaged copy costs a rebuild", async () => {
  const p = project(`export default defineConfig({ keepFiles: 0.5 });
const big = (name: string): string => write("out/" + name, name.padEnd(600_000));
export const over = target(() => big("over"));
export const always = target(() => big("always"), { keepFiles: true });
export const never = target(() => write("out/never", "small"), { keepFiles: false });
export const under = target(() => write("out/under", "small"));`);
  await make(p);
  p.remove("out");
  expect(await make(p)).toEqual({ built: ["never", "over"], recovered: ["always", "under"], warnings: [] });

  const [copy] = fs.readdirSync(p.path(".rmake/values")).filter((name) => name !== "partial");
  p.write(`.rmake/values/${copy}`, "x".repeat(600_000));
  p.remove("out/always");
  expect((await make(p)).built).toEqual(["always"]);
  p.remove("out/always");
  expect((await make(p)).recovered).toEqual(["always"]);
});

test("a past result's context.file() path leads to that result's content", async () => {
  const p = project(`const version = "1";
export const f = target(({ file }) => {
  const path = file(".txt");
  fs.writeFileSync(path, version);
  return { path };
});
export const g = target(() => text(f.value.path));`);
  await make(p);
  p.edit("plan.ts", '"1"', '"2"');
  await make(p);
  const past = await p.json(["read", "f", "--at", (await p.json(["history", "f"])).at(-1).id]);
  expect([p.text(past.path), p.text((await p.json(["read", "f"])).path)]).toEqual(["1", "2"]);
  p.edit("plan.ts", '"2"', '"1"');
  expect(await make(p)).toEqual({ ...NOTHING, recovered: ["f", "g"] });
  expect(p.text((await p.json(["read", "f"])).path)).toBe("1");
});

test("an output that was only observed is restored, but never over an edit", async () => {
  const p = project(`export const form = target(() => {
  fs.appendFileSync("runs.log", ".");
  if (!fs.existsSync("form.txt")) fs.writeFileSync("form.txt", "blank");
});
export const plain = target(() => (fs.appendFileSync("runs.log", "."), fs.writeFileSync("plain.txt", "made")));`);
  await make(p);
  p.remove("plain.txt");
  p.write("form.txt", "filled in");
  expect(await make(p)).toEqual({ built: ["form"], recovered: ["plain"], warnings: [] });
  expect(["form.txt", "plain.txt", "runs.log"].map((file) => p.text(file))).toEqual(["filled in", "made", "..."]);
});
