// A plan whose load would come out the same is not loaded again.
import { cpSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Files, rig, type Rig, type RunOptions } from "../rig.ts";

const HEAD = `import fs from "node:fs";
import { defineConfig, fileIn, glob, ignore, target } from "rmake";\n`;
const installed = (name: string, code: string): Files => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({ name, version: "1.0.0" }),
  [`node_modules/${name}/index.js`]: code,
});

/** A project in which every worker thread leaves a mark. */
function project(plan: string, files: Files = {}, link: string[] = []): Rig {
  const it = rig({ "plan.ts": HEAD + plan, ...files }, { link });
  it.write(
    "../spy.cjs",
    `if (!require("worker_threads").isMainThread) require("fs").writeFileSync(__dirname + "/started", "");`,
  );
  it.env.NODE_OPTIONS = `--require ${join(it.outside, "spy.cjs")}`;
  return it;
}

async function startsWorker(it: Rig, args: string[] = [], options?: RunOptions): Promise<boolean> {
  rmSync(it.path("../started"), { force: true });
  expect(await it.run(args, options)).toMatchObject({ code: 0 });
  return it.exists("../started");
}

/** A plan is kept only once its files are a moment old. */
async function keep(it: Rig, options?: RunOptions): Promise<void> {
  for (let runs = 0; await startsWorker(it, [], options); runs++) expect(runs).toBeLessThan(6);
}

test("with nothing to do, no command starts a worker, and a changed input starts one", async () => {
  const it = project(
    'export const a = target(() => fs.readFileSync("a.txt", "utf8"));\nexport default defineConfig({ seed: 1, timeout: Infinity });',
    { "a.txt": "1" },
  );
  await keep(it);
  for (const args of [["outdated"], ["list"], ["why", "a"], ["read", "a"], ["check"]])
    expect(await startsWorker(it, args), args[0]).toBe(false);
  expect(await startsWorker(it, [], { env: { UNRELATED: "1" } })).toBe(false);
  it.write("a.txt", "2");
  expect(await startsWorker(it, ["outdated"])).toBe(false);
  expect((await it.make()).built).toEqual(["a"]);
  expect(await it.read("a")).toBe("2");
});

test("a change of anything that the load looked at is seen", async () => {
  const it = project(
    `import "dotenv/config";
import { k } from "./lib";
import { j } from "@here/j";
import outer from "outer";
const read = (path) => (fs.existsSync(path) ? fs.readFileSync(path, "utf8") : "none");
const all = [k, j, outer.k, read("a.txt"), read("new.txt"), read("link"), ignore(() => read("ignored.txt")), read(process.env.HOME + "/.settings"),
  fs.readdirSync("data"), glob("deep/**/*.csv"), process.env.AT_TOP, process.env.FROM_FILE, await import("./optional.ts").then(() => 1, () => 0)];
export const t = target(() => JSON.stringify([all, process.env.IN_COMMAND]));`,
    {
      "lib.js": "export const k = 1;",
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@here/*": ["./one/*"] } } }',
      "one/j.ts": "export const j = 1;",
      "two/j.ts": "export const j = 2;",
      ...installed("outer", 'exports.k = require("inner").k;'),
      ...installed("inner", "exports.k = 1;"),
      "a.txt": "1",
      "b.txt": "b",
      "c.txt": "c",
      "ignored.txt": "1",
      "data/a": "",
      "deep/er/a.csv": "",
      ".env": "FROM_FILE=1",
    },
    ["dotenv"],
  );
  symlinkSync("b.txt", it.path("link"));
  Object.assign(it.env, { HOME: join(it.outside, "home"), DOTENV_CONFIG_QUIET: "true" });
  const edits: Record<string, () => unknown> = {
    module: () => it.write("lib.js", "export const k = 2;"),
    "a module that is found first": () => it.write("lib.ts", "export const k = 3;"),
    "a module that was missing": () => it.write("optional.ts", ""),
    tsconfig: () => it.edit("tsconfig.json", "one", "two"),
    "a package's package": () => it.write("node_modules/inner/index.js", "exports.k = 2;"),
    "a package that is found first": () => it.write("node_modules/outer/node_modules/inner/index.js", "exports.k = 3;"),
    file: () => it.write("a.txt", "2"),
    "a file that was missing": () => it.write("new.txt", ""),
    link: () => (it.remove("link"), symlinkSync("c.txt", it.path("link"))),
    "an ignored read": () => it.write("ignored.txt", "2"),
    "a hidden setting": () => it.write("../home/.settings", "1"),
    listing: () => it.write("data/b", ""),
    glob: () => it.write("deep/er/b.csv", ""),
    ".env": () => it.write(".env", "FROM_FILE=2"),
    "a variable over .env": () => (it.env.FROM_FILE = "3"),
    variable: () => (it.env.AT_TOP = "1"),
    "a command's variable": () => (it.env.IN_COMMAND = "1"),
  };
  for (const [what, edit] of Object.entries(edits)) {
    await keep(it);
    edit();
    expect((await it.make()).built, what).toEqual(["t"]);
  }
}, 240_000);

const DEEDS: [string, string][] = [
  ["reads the clock", "Date.now()"],
  ["reads the clock", "new Date()"],
  ["reads the clock", "performance.now()"],
  ["reads the clock", "new Intl.DateTimeFormat().format()"],
  ["reads the clock", "ignore(() => kit.now())"],
  ["draws a number that is not seeded", "crypto.randomUUID()"],
  ["draws a number that is not seeded", "kit.id()"],
  ["asks about the machine", "process.pid"],
  ["writes a file", 'fs.appendFileSync("loads.log", "1")'],
  ["prints", 'console.log("hello")'],
  ["starts a program", 'process.getBuiltinModule("child_process").execSync("true")'],
  ["uses the network", 'process.getBuiltinModule("net").createServer().listen(0, "127.0.0.1").close()'],
];
const KIT = installed(
  "kit",
  'const { randomUUID } = require("crypto"); Date.now(), randomUUID(); exports.now = () => Date.now(); exports.id = () => randomUUID();',
);

test.each(DEEDS)("a load that %s, as by %s, is not kept, and check says where", async (what, code) => {
  const it = project(`import kit from "kit";\n${code};\nexport const a = target(() => 1);`, KIT);
  const { problems, notReusable } = await it.json(["check"]);
  expect(problems).toEqual([]);
  expect(notReusable).toMatchObject([
    { message: expect.stringContaining(what), places: [{ file: "plan.ts", line: 4 }] },
  ]);
  await it.make();
  expect(it.exists(".rmake/plan")).toBe(false);
});

test("packages may use the clock and chance while they are imported, and commands at any time", async () => {
  const it = project(
    `import kit from "kit"; import { DuckDBInstance } from "@duckdb/node-api"; import pl from "nodejs-polars"; import OpenAI from "openai";
const day = new Date(2020, 1, 1), draw = Math.random();
export const a = target(() => [kit.now() > +day, day instanceof Date, day.constructor === Date, draw < 1, [DuckDBInstance, pl, OpenAI].length]);`,
    KIT,
    ["@duckdb/node-api", "nodejs-polars", "openai"],
  );
  expect(await it.json(["check"])).toEqual({ ok: true, problems: [] });
  await keep(it);
  expect(await it.read("a")).toEqual([true, true, true, true, 3]);
});

test("the kept plan holds no variable's value, and a damaged or foreign one is dropped", async () => {
  const it = project("const token = process.env.TOKEN;\nexport const a = target(() => token.length);");
  Object.assign(it.env, { TOKEN: "hunter2-hunter2", OTHER: "swordfish" });
  await keep(it);
  const bytes = readFileSync(it.path(".rmake/plan"));
  expect(bytes.toString("latin1")).not.toMatch(/hunter2|swordfish/);

  const copy = project("export const b = target(() => 1);");
  cpSync(it.path(".rmake"), copy.path(".rmake"), { recursive: true });
  expect((await copy.make([], { env: { TOKEN: it.env.TOKEN } })).built).toEqual(["b"]);

  for (const damaged of [bytes.subarray(0, -1), bytes.with(bytes.length - 9, bytes.at(-9)! ^ 1), new Uint8Array()]) {
    it.write(".rmake/plan", damaged);
    expect(await startsWorker(it)).toBe(true);
  }
  expect((await it.make()).built).toEqual([]);
});

test("a store that the config names keeps the plan too", async () => {
  const it = project('export const a = target(() => 1);\nexport default defineConfig({ store: "elsewhere" });');
  for (let runs = 0; !it.exists("elsewhere/plan"); runs++) expect((await it.make(), runs)).toBeLessThan(6);
  it.edit("plan.ts", "=> 1", "=> 2");
  expect((await it.make()).built).toEqual(["a"]);
  expect(it.exists(".rmake")).toBe(false);
});
