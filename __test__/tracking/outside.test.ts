// What lies outside the project's own source: packages, the environment, and where the project is.
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { installed, KIT } from "./scenarios.ts";

const OTHER = "export const other = target(() => 0);";

test("a package counts by its version, however it is reached", async () => {
  const project = rig({
    ...KIT,
    "again.ts": 'export * from "kit";',
    "plan.ts": `import { target } from "rmake";
import { Client, twice } from "kit";
import { thrice } from "./again.ts";
const held = [twice], client = new Client(1);
export const direct = target(() => twice(1));
export const passedOn = target(() => thrice(1));
export const inArray = target(() => held.map((f) => f(1)));
export const instance = target(() => client.get(1));
export const late = target(async () => (await import("kit")).twice(1));
${OTHER}`,
  });
  await project.make();
  project.edit("node_modules/kit/index.js", "x * 2", "x * 20");
  expect((await project.make()).built).toEqual([]);
  project.edit("node_modules/kit/package.json", "1.0.0", "1.0.1");
  const [{ reasons }] = (await project.json(["why", "direct"])).chain;
  expect(reasons).toMatchObject([{ kind: "package", subject: "kit" }]);
  expect((await project.make()).built).toEqual(["direct", "inArray", "instance", "late", "passedOn"]);
  expect(await project.read("direct")).toBe(20);
});

test.each(["linked", "listed in track"])("a package that is %s counts function by function", async (how) => {
  const folder = how === "linked" ? "../workspace" : "node_modules/shared";
  const project = rig({
    [`${folder}/package.json`]: '{ "name": "shared", "version": "1.0.0", "main": "index.js" }',
    [`${folder}/index.js`]: 'export * from "./maths.js";',
    [`${folder}/maths.js`]: "export const f = () => 1;\nexport const g = () => 5;",
    "plan.ts": `import { defineConfig, target } from "rmake";
import { f, g } from "shared";
export default defineConfig({ track: ${how === "linked" ? "[]" : '["shared"]'} });
export const a = target(() => f());
export const b = target(() => g());`,
  });
  if (how === "linked") {
    mkdirSync(project.path("node_modules"));
    symlinkSync(project.path(folder), project.path("node_modules/shared"), "junction");
  }
  await project.make();
  project.edit(`${folder}/maths.js`, "1", "2");
  project.edit(`${folder}/package.json`, "1.0.0", "1.0.1");
  expect((await project.make()).built).toEqual(["a"]);
  expect(await project.read("a")).toBe(2);
});

test("an environment variable counts, however it is read", async () => {
  const project = rig({
    ...installed("reads", "exports.mode = () => process.env.MODE; exports.open = (m = process.env.MODE) => () => m;"),
    ...installed("starts", "exports.atStart = process.env.MODE;"),
    "plan.ts": `import { env } from "node:process";
import { mode, open } from "reads";
import { target } from "rmake";
import { atStart } from "starts";
const client = open();
const alias = process.env, atLoad = process.env.MODE;
const setting = (name: string) => process.env[name];
export const plain = target(() => process.env.MODE);
export const destructured = target(() => { const { MODE } = process.env; return MODE; });
export const aliased = target(() => alias.MODE);
export const imported = target(() => env.MODE);
export const early = target(() => atLoad);
export const computed = target(() => setting("MODE"));
export const viaGlobal = target(() => { const all = globalThis.process.env; return all.MODE; });
export const viaKey = target(() => [process["env"]][0].MODE);
export const viaOptional = target((_, all = globalThis.process?.env ?? {}) => all.MODE);
export const viaProcess = target(() => (({ env }) => env.MODE)(process));
export const inPackage = target(() => mode());
export const inClient = target(() => client());
export const atImport = target(() => atStart);
export const other = target(() => process.env.OTHER ?? setting("ANOTHER"));`,
  });
  const readers = [
    "aliased",
    "atImport",
    "computed",
    "destructured",
    "early",
    "imported",
    "inClient",
    "inPackage",
    "plain",
    "viaGlobal",
    "viaKey",
    "viaOptional",
    "viaProcess",
  ];
  await project.make();
  for (const MODE of ["", "fast"]) expect((await project.make([], { env: { MODE } })).built).toEqual(readers);
  expect((await project.make([], { env: { MODE: "fast", UNRELATED: "1" } })).built).toEqual([]);
  expect(await project.read("computed", { env: { MODE: "fast" } })).toBe("fast");
});

test("a moved project, another locale, time zone or job count rebuilds nothing", async () => {
  const project = rig({
    "data/a.txt": "a",
    "lib.cjs": 'exports.path = require("node:path").join(__dirname, "data", "a.txt");',
    "plan.ts": `import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fileIn, fileOut, target } from "rmake";
import { path } from "./lib.cjs";
const data = join(import.meta.dirname, "data"), url = new URL("./data/a.txt", import.meta.url);
const table = { when: new Date(0), names: ["ä", "z", "I"] };
const read = (file: string) => readFileSync(fileIn(file), "utf8");
export const constant = target(() => readFileSync(fileIn(join(data, "a.txt")), "utf8"));
export const computed = target(() => read(\`\${import.meta.dirname}/data/a.txt\`) + read(path));
export const byUrl = target(() => read(fileURLToPath(url)));
export const written = target(() => writeFileSync(fileOut(join(data, "b.txt")), JSON.stringify(table)));`,
  });
  expect((await project.make()).built).toHaveLength(4);
  const cwd = "../elsewhere/größer (2)";
  cpSync(project.root, project.path(cwd), { recursive: true });
  project.remove("data");
  const env = { TZ: "Asia/Tokyo", LC_ALL: "tr_TR.UTF-8" };
  expect((await project.make(["-j", "3"], { cwd, env })).built).toEqual([]);
  project.write(`${cwd}/data/a.txt`, "b");
  expect((await project.make([], { cwd })).built).toEqual(["byUrl", "computed", "constant"]);
});

test("a path that the top level marks is tracked by whoever holds it", async () => {
  const project = rig({
    "in.txt": "1",
    "plan.ts": `import { readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, target } from "rmake";
const paths = { input: fileIn("in.txt") }, output = fileOut("out.txt");
export const reader = target(() => readFileSync(fileIn(output), "utf8"));
export const writer = target(() => writeFileSync(output, readFileSync(paths.input)));
${OTHER}`,
  });
  await project.make();
  project.write("in.txt", "2");
  expect((await project.make()).built).toEqual(["reader", "writer"]);
  expect(await project.read("reader")).toBe("2");
});

test("a reader of a stored instance rebuilds when a method changes", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
const SCALE = 1;
class Model { k = 3; predict() { return this.k * SCALE; } }
export const model = target(() => new Model());
export const reader = target(() => model.value.predict());
${OTHER}`,
  });
  await project.make();
  project.edit("plan.ts", "SCALE = 1", "SCALE = 2");
  expect((await project.make()).built).toEqual(["model", "reader"]);
  expect(await project.read("reader")).toBe(6);
});

test("targets made in a loop depend on their own variables alone", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
const sizes = [1, 2, 3];
const first = sizes.map((size, i) => target(() => size, { name: "a" + i }));
for (let i = 0; i < 2; i++) target(() => first[i].value + first[i + 1].value, { name: "b" + i });`,
  });
  await project.make();
  project.edit("plan.ts", "3]", "4]");
  expect((await project.make()).built).toEqual(["a2", "b1"]);
  expect(await project.read("b1")).toBe(6);
});

test("a module that is imported by a computed name counts by its files", async () => {
  const project = rig({
    "a.ts": 'export { k } from "./k.ts";',
    "k.ts": "export const k = 1;",
    "plan.ts": `import { target } from "rmake";
const load = async (name: string) => (await import(\`./\${name}.ts\`)).k;
export const first = target(() => load("a"));
export const second = target(() => load("a"));
${OTHER}`,
  });
  await project.make(["-j", "1"]);
  project.edit("k.ts", "1", "2");
  expect((await project.make()).built).toEqual(["first", "second"]);
  expect(await project.read("second")).toBe(2);
});

test("check names each blind spot and undefined name once, with its place", async () => {
  const project = rig({
    "plan.ts": `import { noDeps, target } from "rmake";
const { env } = process;
const unused = () => eval("0");
export const a = target(() => [1].map(() => eval("1")));
export const b = target(() => new Function("return 1")());
export const c = target(({ name }) => import(name));
export const d = target(({ name }) => env[name]);
export const e = target(() => (typeof window === "undefined" ? mispelt : noDeps(() => eval("2"))));`,
  });
  const { code, stdout } = await project.run(["check", "--json"]);
  const { problems } = JSON.parse(stdout) as { problems: { kind: string; places: { line: number }[] }[] };
  const found = problems.map(({ kind, places }) => `${places[0].line} ${kind}`).sort();
  expect(found).toEqual(["4 blind-spot", "5 blind-spot", "6 blind-spot", "8 undefined-name"]);
  expect(code).toBe(1);
});

test.each([
  ["Math.random = () => 0.5;", "replaces Math.random"],
  ['process.env.TZ = "Asia/Tokyo";', "sets process.env.TZ"],
])("%s gets a warning", async (line, warning) => {
  const project = rig({ "plan.ts": `import { target } from "rmake";\n${line}\n${OTHER}` });
  const { code, stderr } = await project.run([], { env: { TZ: "UTC" } });
  expect([code, stderr]).toEqual([0, expect.stringContaining(warning)]);
});

test("a global of the project's counts when it is read by a computed key", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
globalThis.linear = (x) => x * 1;
const run = (name) => globalThis[name](3);
export const out = target(() => run("linear"));
${OTHER}`,
  });
  await project.make();
  project.edit("plan.ts", "* 1", "* 2");
  expect([(await project.make()).built, await project.read("out")]).toEqual([["out"], 6]);
});

test("what a package reads about the machine or the caller, and a child's copy of the environment, do not count", async () => {
  const project = rig({
    ...installed(
      "sdk",
      "module.exports = (e = process.env) => (e.SDK_API_KEY, e.HTTPS_PROXY, e.TERM, () => ({ ...e }));",
    ),
    "plan.ts": `import { execFileSync } from "node:child_process";
import { target } from "rmake";
import sdk from "sdk";
const client = sdk();
export const paid = target(() => (client(), sdk(), String(execFileSync(process.execPath, ["-p", "1"]))));
export const own = target(() => ((process.env.MINE = "1"), (({ env }) => env.MINE)(process)));`,
  });
  await project.make([], { env: { OTHER: "1" } });
  const env = { SDK_API_KEY: "2", HTTPS_PROXY: "", TERM: "vt52", OTHER: "2" };
  expect((await project.make([], { env })).built).toEqual([]);
});
