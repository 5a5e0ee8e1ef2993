// One worker runs all commands here, so the second reader of a file always hits the memo.
import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { KIT } from "./scenarios.ts";

const HEAD = `import { readFileSync, writeFileSync } from "node:fs";
import { memoize } from "kit";
import { fileIn, fileOut, ignore, target } from "rmake";
const read = (path: string) => readFileSync(fileIn(path), "utf8");
let calls = 0;
`;

/** Each declares `load`. Those that are keyed tell the readers of one file from those of another. */
const KEYED: Record<string, string> = {
  map: "const seen = new Map(); const load = (p) => { calls++; if (!seen.has(p)) seen.set(p, read(p)); return seen.get(p); };",
  object: "const seen = {}; const load = (p) => (seen[p] ??= read(p));",
  filledMap: "const seen = new Map([['', '']]); const load = (p) => seen.get(p) ?? seen.set(p, read(p)).get(p);",
  filledObject: "const seen = { none: '', a: null }; const load = (p) => (seen[p] ??= read(p));",
  array: "const seen = []; const load = (p) => (seen[p.charCodeAt(0)] ??= read(p));",
  filledArray: "const seen = [null, null]; const load = (p) => (seen['ab'.indexOf(p)] ??= read(p));",
  wrapper:
    "const memo = (f, seen = new Map()) => (p) => seen.get(p) ?? seen.set(p, f(p)).get(p); const load = memo(read);",
  promise:
    "const seen = new Map(); const load = (p) => seen.get(p) ?? seen.set(p, Promise.resolve(p).then(read)).get(p);",
  helper: "const seen = {}, cached = (k, f) => (seen[k] ??= f()); const load = (p) => cached(p, () => read(p));",
  instance:
    "class L { #seen = {}; get(p) { return (this.#seen[p] ??= read(p)); } } const l = new L(), load = (p) => l.get(p);",
};
const SINGLE: Record<string, string> = {
  variable: "let text; const load = (p) => (text ??= read(p));",
  property: "const state = { text: null }; const load = (p) => (state.text ??= read(p));",
  field: "class L { text; get(p) { return (this.text ??= read(p)); } } const l = new L(), load = (p) => l.get(p);",
  list: "const seen = []; const load = (p) => (seen.find((e) => e.p === p) ?? seen[seen.push({ p, s: read(p) }) - 1]).s;",
  package: "const load = memoize(read);",
};

test("a command that hits a memo depends on the file behind it", async () => {
  const blocks = Object.entries({ ...KEYED, ...SINGLE }).map(([kind, code]) => {
    const files = kind in KEYED ? ["a", "a", "b"] : ["a", "a"];
    return `{ ${code}\n${files.map((file, i) => `target(() => load("${file}"), { name: "${kind}${i}" });`).join("\n")} }`;
  });
  const project = rig({ ...KIT, a: "1", b: "1", "plan.ts": HEAD + blocks.join("\n") });
  expect((await project.make(["-j", "1"])).failed).toEqual([]);
  expect((await project.make()).built).toEqual([]);
  project.write("a", "2");
  const kinds = Object.keys({ ...KEYED, ...SINGLE }).sort();
  expect((await project.make(["-j", "1"])).built).toEqual(kinds.flatMap((kind) => [`${kind}0`, `${kind}1`]));
  expect(await project.read("map1")).toBe("2");
  project.write("b", "2");
  expect((await project.make()).built).toEqual(
    Object.keys(KEYED)
      .sort()
      .map((kind) => `${kind}2`),
  );
});

test("a log or a count of what was read is no memo", async () => {
  const project = rig({
    ...KIT,
    a: "1",
    b: "1",
    "plan.ts": `${HEAD}const log = [], counts = { text: 0 };
const load = (p, kind) => (log.push(p), (counts[kind] += 1), read(p));
export const a = target(() => load("a", "text"));
export const b = target(() => load("b", "text"));`,
  });
  await project.make(["-j", "1"]);
  for (const name of ["a", "b"]) {
    project.write(name, "2");
    expect((await project.make()).built).toEqual([name]);
  }
});

test("a command that hits a memo depends on the environment variable behind it", async () => {
  const project = rig({
    ...KIT,
    "plan.ts": `${HEAD}const seen = {}, setting = (name) => (seen[name] ??= process.env[name]);
export const a = target(() => setting("MODE"));
export const b = target(() => setting("MODE"));`,
  });
  await project.make(["-j", "1"], { env: { MODE: "1" } });
  expect((await project.make([], { env: { MODE: "2" } })).built).toEqual(["a", "b"]);
});

test("a memo passes on neither a file that its reader may not read nor one that is ignored, and can be returned", async () => {
  const project = rig({
    ...KIT,
    a: "1",
    b: "1",
    "plan.ts": `${HEAD}${KEYED.map}
const written = target(() => (writeFileSync(fileOut("out"), "1"), "out"));
const first = target(() => read(written.value) + load("a") + ignore(() => read("b")), { priority: 1 });
export const second = target(() => (load("a"), seen), { priority: -1 });`,
  });
  expect(await project.make(["-j", "1"])).toMatchObject({ built: ["first", "second", "written"], failed: [] });
  project.write("b", "2");
  expect((await project.make()).built).toEqual([]);
});

test("a command can return a memo, and then depends on the files behind all its entries", async () => {
  const project = rig({
    "a.txt": "one",
    "plan.ts": `${HEAD.replace(/.*"kit".*/, "")}${KEYED.object}
export const first = target(() => load("a.txt").length);
export const all = target(() => (first.value, seen));`,
  });
  await project.make(["-j", "1"]);
  project.write("a.txt", "two");
  expect((await project.make(["-j", "1"])).built).toEqual(["all", "first"]);
  expect(await project.read("all")).toEqual({ "a.txt": "two" });
});
