import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, CHECKOUT, type Files, rig } from "../rig.ts";
import { installed } from "../tracking/packages.ts";
import { ALIASED, CORPUS, PATHS } from "./corpus.ts";

const TSX = join(CHECKOUT, "node_modules/tsx/dist/cli.mjs");

const planFor = (main: string): string => `import { target } from "rmake";
import { result } from "./${main}";
export const json = target(() => JSON.stringify(result));`;

test.each(Object.entries(CORPUS))("%s: as under tsx or Node", async (_, files) => {
  const main = Object.keys(files).find((name) => name.startsWith("main."))!;
  const project = rig({
    "package.json": '{ "type": "module" }',
    "plan.mts": planFor(main),
    "print.mjs": `import * as main from "./${main}";\nconsole.log(JSON.stringify(main.result ?? main.default.result));`,
    ...files,
  });
  const peer = main.endsWith("js") ? ["--no-warnings"] : [TSX];
  const [theirs, ours] = await Promise.all([project.node([...peer, "print.mjs"]), project.run(["-q"])]);
  expect([theirs.stderr, ours.stderr]).toEqual(["", ""]);
  expect(JSON.parse(await project.read("json"))).toEqual(JSON.parse(theirs.stdout));
});

test("the default of a compiled package can be read in both ways in one file", async () => {
  const project = rig({
    ...installed("compiled", "exports.__esModule = true; exports.default = () => 1; exports.other = 2;"),
    "own.cjs": "exports.__esModule = true; exports.default = {}; exports.other = 3;",
    "package.json": '{ "type": "module" }',
    "plan.ts": `import pkg from "compiled";
import own from "./own.cjs";
import { target } from "rmake";
export const both = target(() => [pkg(), pkg.default(), pkg.other, own.other]);`,
  });
  await project.make();
  project.edit("own.cjs", "3", "4");
  await project.make();
  expect(await project.read("both")).toEqual([1, 1, 2, 4]);
});

const text = JSON.stringify({ compilerOptions: { ...PATHS, target: "es2020" } }, null, 2);
test.each<[string, string, string | Buffer]>([
  ["in a folder named C#", "C#", text],
  ["in UTF-16", "p", Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["with a byte-order mark", "p", `\uFEFF${text}`],
  ["with a comment in Latin-1", "p", Buffer.from(`// caf\xE9\n${text}`, "latin1")],
])("a tsconfig.json %s gives its paths and options", async (_, cwd, config) => {
  const files: Files = {
    ...ALIASED,
    "tsconfig.json": config,
    "plan.ts": `${planFor("main.ts")}\nexport const keys = target(() => Object.keys(new (class { k!: number })()));`,
  };
  const project = rig(Object.fromEntries(Object.entries(files).map(([name, content]) => [`${cwd}/${name}`, content])));
  await project.make([], { cwd });
  expect([await project.read("json", { cwd }), await project.read("keys", { cwd })]).toEqual(["1", []]);
});

test("Node's --conditions choose a package's file, also on the processes back end", async () => {
  const project = rig({
    "node_modules/two/package.json": '{ "exports": { "mine": "./a.js", "default": "./b.js" } }',
    "node_modules/two/a.js": 'module.exports = "mine";',
    "node_modules/two/b.js": 'module.exports = "default";',
    "main.ts": 'export { default as result } from "two";',
    "plan.ts": planFor("main.ts"),
  });
  await project.make();
  expect(await project.read("json")).toBe('"default"');
  await project.node(["-C", "mine", BIN, "--backend", "processes"]);
  expect(await project.read("json")).toBe('"mine"');
  expect(await project.make([], { env: { NODE_OPTIONS: "--conditions=mine" } })).toMatchObject({
    built: [],
    recovered: [],
  });
});

// tsx leaves this form to Node, which cannot run it before version 24.
test("using can head a for loop with a label", async () => {
  const project = rig({
    "plan.ts": planFor("main.ts"),
    "main.ts": `export const result = [];
outer: for (using once = { [Symbol.dispose]: () => result.push("end") }; result.push("turn") < 2; ) for (;;) continue outer;`,
  });
  await project.make();
  expect(await project.read("json")).toBe('["turn","turn","end"]');
});

test("plan.tsx is found", async () => {
  const project = rig({
    "plan.tsx":
      '/** @jsx h */\nimport { target } from "rmake";\nconst h = (tag) => tag;\nexport const tag = target(() => <b />);',
  });
  await project.make();
  expect(await project.read("tag")).toBe("b");
});

test("a Worker runs a TypeScript file, whose modules are inputs, and tells of its errors", async () => {
  const project = rig({
    "k.ts": "export const k: number = 1;",
    "job.ts": `import { parentPort, workerData } from "node:worker_threads";
import { k } from "./k";
if (workerData) throw new Error(workerData as string);
parentPort!.once("message", (n: number) => parentPort!.postMessage(n + k));`,
    "plan.ts": `import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { target } from "rmake";
export const sum = target(async () => {
  const worker = new Worker(new URL("./job.ts", import.meta.url));
  worker.postMessage(40);
  return (await once(worker, "message"))[0];
});
export const error = target(async () => (await once(new Worker("./job.ts", { workerData: "no" }), "error"))[0].message);`,
  });
  await project.make();
  expect([await project.read("sum"), await project.read("error")]).toEqual([41, "no"]);
  project.edit("k.ts", "1", "2");
  await project.make();
  expect(await project.read("sum")).toBe(42);
});

test("a command imports a module that did not exist when the plan loaded", async () => {
  const project = rig({
    "in.txt": "1",
    "plan.ts": `import { readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, target } from "rmake";
export const write = target(() => writeFileSync(fileOut("made.ts"), \`export default \${readFileSync(fileIn("in.txt"))} as number\`));
export const literal = target(async () => (write.value, (await import("./made.ts")).default));
export const computed = target(async ({ name }) => (write.value, (await import(name && "./made.ts")).default));`,
  });
  for (const k of [1, 2]) {
    project.write("in.txt", String(k));
    expect((await project.make()).failed).toEqual([]);
    expect([await project.read("literal"), await project.read("computed")]).toEqual([k, k]);
    expect((await project.make()).built).toEqual([]);
  }
});

test("an edit of a decorator, of what it is given or of an accessor's value rebuilds", async () => {
  const notes =
    "const notes = new WeakMap(); exports.min = (k) => (on) => void notes.set(on, k); exports.of = (it) => notes.get(Object.getPrototypeOf(it));";
  const project = rig({
    ...installed("notes", notes),
    "old/tsconfig.json": '{ "compilerOptions": { "experimentalDecorators": true } }',
    "old/row.ts": 'import { min } from "notes";\nexport class Row { @min(1) age = 0; }',
    "plan.ts": `import { of } from "notes";
import { target } from "rmake";
import { Row } from "./old/row.ts";
const times = (by) => (method) => () => method() * by;
class A { @times(3) k() { return 1; } }
class B { accessor k = 0; }
const b = new B();
b.k = 5;
export const older = target(() => of(new Row())), newer = target(() => new A().k()), held = target(() => b.k);`,
  });
  await project.make();
  for (const [file, from, to, name] of [
    ["old/row.ts", "(1)", "(2)", "older"],
    ["plan.ts", "(3)", "(4)", "newer"],
    ["plan.ts", "= 5", "= 6", "held"],
  ]) {
    project.edit(file, from, to);
    expect([(await project.make()).built, await project.read(name)]).toEqual([[name], Number(/\d/.exec(to))]);
  }
});

test("a parameter's decorator without experimentalDecorators gets its remedy", async () => {
  const { stderr } = await rig({ "plan.ts": "const d = () => {};\nclass A { m(@d x) {} }" }).run();
  expect(stderr).toMatch(/plan\.ts:2:13[^]*experimentalDecorators/);
});

test("the language's own messages show none of the loader's wrappers", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
const o = { id: (x) => x };
const call = () => o.id({}).missing(), loop = () => [...o.id(1)], spread = () => [...o.rows];
export const a = target(call), b = target(loop), c = target(spread);`,
  });
  const { stderr } = await project.run(["-k"]);
  for (const text of ["(...).missing is not a function", "The value is not iterable", "o.rows is not iterable"])
    expect(stderr).toContain(text);
  expect(stderr).not.toContain("$r_");
});
