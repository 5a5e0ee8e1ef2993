import { expect, test } from "vitest";
import { rig } from "../rig.ts";

const PLAN = `import { target } from "rmake";
import { größe } from "./mein ordner/maß.ts";
export const text = target(() => größe(\`a
𝛼\`));
`;
const HELPER = "mein ordner/maß.ts";
const FILES = { "plan.ts": PLAN, [HELPER]: 'export const größe = (text: string) => text + "é";\n' };

const SAVED: Record<string, (text: string) => string | Buffer> = {
  "a byte-order mark": (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "UTF-16 LE": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
  "a shebang": (text) => `#!/usr/bin/env rmake\n${text}`,
  "a mark and a shebang": (text) => `\uFEFF#!/usr/bin/env rmake\r\n${text}`,
};

test("source is the same however it is saved", async () => {
  const project = rig(FILES);
  await project.make();
  expect(await project.read("text")).toBe("a\n𝛼é");
  for (const [how, save] of Object.entries(SAVED)) {
    for (const [file, text] of Object.entries(FILES)) project.write(file, save(text));
    expect(await project.make(), how).toMatchObject({ built: [], failed: [] });
  }
});

test.each([
  ["bytes that are not UTF-8", Buffer.from("\n// caf\xE9", "latin1"), /cannot be decoded.*0xE9[^]*maß\.ts:2:7/],
  ["a syntax error", "export const größe = (;", /Syntax error[^]*maß\.ts:1:23/],
  ["a missing export", "export const grösse = 1;", /no export named größe[^]*plan\.ts:2:10/],
  ["a missing module", 'export { größe } from "./gone.ts";', /Cannot find the module "\.\/gone\.ts"[^]*maß\.ts:1:1/],
  ["deep brackets", `export const größe = ${"[".repeat(100_000)}`, /nested too deeply.*500/],
  ["a long chain", `export const größe = 1${" + 1".repeat(100_000)}`, /nested too deeply.*10000/],
])("%s gets a message with its place, and nothing is lost", async (_, source, message) => {
  const project = rig(FILES);
  await project.make();
  project.write(HELPER, source);
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(message);
  expect(code).toBe(2);
  project.write(FILES);
  expect((await project.make()).built).toEqual([]);
});

test("source just within the nesting limit runs", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
const one = 1;
export const brackets = target(() => ${"[".repeat(490)}one${"]".repeat(490)}.flat(Infinity));
export const chain = target(() => one${" + one".repeat(9000)});`,
  });
  await project.make();
  expect([await project.read("brackets"), await project.read("chain")]).toEqual([[1], 9001]);
});

test("a stack shows the user's own lines", async () => {
  const project = rig({
    ...FILES,
    [HELPER]:
      "interface Unused {\n  a: 1;\n}\nexport function größe(text: string): never {\n  /* 𝛼 */ throw new Error(text);\n}",
  });
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(/at größe \(mein ordner\/maß\.ts:5:18\)\n\s*at plan\.ts:3:/);
  expect(code).toBe(1);
});

test("an optional chain is skipped to its end", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
const none = undefined, some = { rows: () => [1], make: () => () => 2 };
const skipped = [none?.rows().map(String), none?.rows().length, none?.make()(), some.other?.().at(0)];
const followed = [some?.rows().map(String), some?.make()(), (some?.rows()).length];
export const seen = target(() => [skipped.map(String), followed]);`,
  });
  await project.make();
  expect(await project.read("seen")).toEqual([Array(4).fill("undefined"), [["1"], 2, 1]]);
});

test("a function's text is its own, and an unnamed default function is hoisted", async () => {
  const project = rig({
    "a.ts": 'import { early } from "./b.ts";\nexport default function () { return 1; }\nexport { early };',
    "b.ts": 'import a from "./a.ts";\nexport const early = a();',
    "c.ts": "export default async function* () { yield 2; }",
    "plan.ts": `import { target } from "rmake";
import a, { early } from "./a.ts";
import c from "./c.ts";
function double(xs: number[]) { return xs.map((x) => x * 2); }
export const seen = target(async () => [String(double), String(a), a.name, early, (await c().next()).value]);`,
  });
  await project.make();
  const texts = ["function double(xs){return xs.map(x=>x*2)}", "function(){return 1}"];
  expect(await project.read("seen")).toEqual([...texts, "default", 1, 2]);
  project.edit("c.ts", "2", "3");
  expect((await project.make()).built).toEqual(["seen"]);
});

test("modules behave as the language says", async () => {
  const project = rig({
    "order.ts": "export const order: string[] = [];",
    "slow.ts":
      'import { order } from "./order";\nawait new Promise((done) => setImmediate(done));\norder.push("slow");',
    "live.ts": "export let count = 0;\nexport const bump = () => count++;\nexport default class {}",
    "compiled.cjs":
      'Object.defineProperty(exports, "__esModule", { value: true });\nexports.default = this === exports;',
    "old.cts": 'import path = require("node:path");\nexport = path.posix.sep;',
    "types.ts": "export interface Shape {}\nexport const sides = 3;",
    "index.ts": 'export { Shape, sides } from "./types";\nexport * as live from "./live";',
    "plan.ts": `import { target } from "rmake";
import "./slow.ts";
import { order } from "./order.ts";
import Unnamed, { bump, count } from "./live.ts";
import compiled from "./compiled.cjs";
import sep from "./old.cjs";
import { live, Shape, sides } from "./index.ts";
order.push("plan");
bump();
const arrow = () => {}, holder = { method() {}, field: function () {} };
const optional = await import("not-installed").catch((error) => error.code);
const shape: Shape = { sides };
const names = [arrow.name, holder.method.name, holder.field.name, Unnamed.name];
export const seen = target(() => ({ order, count, again: live.count, compiled, sep, shape, optional, names }));`,
  });
  await project.make();
  expect(await project.read("seen")).toEqual({
    order: ["slow", "plan"],
    count: 1,
    again: 1,
    compiled: true,
    sep: "/",
    shape: { sides: 3 },
    optional: "ERR_MODULE_NOT_FOUND",
    names: ["arrow", "method", "field", "default"],
  });
});
