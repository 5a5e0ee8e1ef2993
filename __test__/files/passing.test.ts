import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";

const READ = `const text = (path) => fs.readFileSync(path, "utf8");\n`;
const PARTS = `${READ}export const part = map({ n: [1, 2, 3, 4] }, ({ n }) => {
  fs.writeFileSync(fileOut(n + ".txt"), json(n + ".json"));
  return [n + ".txt"];
});
`;
const INPUTS = { "1.json": '"a"', "2.json": '"b"', "3.json": '"c"', "4.json": '"d"' };

test("every join passes on the outputs of its parts, to readers and to members", async () => {
  const body = `export const all = reduce(part, (a, b) => [...a, ...b]);
export const only = reduce([all], (a) => a);
export const whole = target(() => only.value.map(text).join(""));
export const each = map({ path: all }, ({ path }) => text(path));`;
  const p = plan(PARTS + body, INPUTS);
  await builds(p);
  p.write("3.json", '"x"');
  expect(await builds(p)).toEqual(["all", "all_3-4", "each_3.txt", "only", "part_3", "whole"]);
  expect([await p.read("whole"), await p.read("each")]).toEqual(["abxd", ["a", "b", "x", "d"]]);
  p.write("3.json", ' "x"');
  expect(await builds(p)).toEqual(["part_3"]);
});

test("a slice of a family follows the outputs that it names", async () => {
  const body = `export const half = map({ rows: split(part, 2) }, ({ rows }) => rows.flat().map(text).join(""));`;
  const p = plan(PARTS + body, INPUTS);
  await builds(p);
  p.write("3.json", '"x"');
  expect(await builds(p)).toEqual(["half_2", "part_3"]);
  expect(await p.read("half")).toEqual(["ab", "xd"]);
});

test("a path at second hand is followed through fileIn", async () => {
  const body = `export const paths = target(() => part.value.flat());
export const whole = target(() => paths.value.map((path) => text(fileIn(path))).join(""));`;
  const p = plan(PARTS + body, INPUTS);
  await builds(p);
  p.write("3.json", '"x"');
  expect(await builds(p)).toEqual(["part_3", "paths", "whole"]);
  expect(await p.read("whole")).toBe("abxd");
});

test.each(["threads", "processes"])("on %s, a result that is an input's path stands for the file", async (backend) => {
  const body = `const known = fileIn("b");
export const one = target(() => known);
export const list = target(() => ["a", "b"].map(fileIn));
export const part = map({ path: ["a", "b"] }, ({ path }) => fileIn(path));
export const all = reduce(part, (x, y) => [x, y]);
export const noted = target(() => ({ from: fileIn("b") }));
export const each = map({ path: list }, ({ path }) => text(path));
export const ofOne = target(() => text(one.value));
export const ofAll = target(() => all.value.map(text).join(""));
export const ofNoted = target(() => noted.value.from);`;
  const p = plan(READ + body, { a: "1", b: "2" });
  await builds(p, "--backend", backend);
  p.write("b", "3");
  const ran = await builds(p, "--backend", backend);
  expect(ran).toEqual(["all", "each_b", "list", "noted", "ofAll", "ofOne", "one", "part_b"]);
  expect([await p.read("each"), await p.read("ofOne"), await p.read("ofAll")]).toEqual([["1", "3"], "3", "13"]);
  expect(await builds(p)).toEqual([]);
});

test("accepting or ignoring an edit to a file that is passed on is a matter for its target alone", async () => {
  const body = `export const path = target(() => fileIn("a"));
export const held = target(() => fileIn("a"), { trigger: { file: false } });
export const reader = target(() => text(path.value));`;
  const p = plan(READ + body, { a: "1" });
  await builds(p);
  p.write("a", "2");
  await p.json(["accept", "path"]);
  expect([await builds(p), await p.read("reader")]).toEqual([["reader"], "2"]);
});

test("the files and targets in meta are dependencies", async () => {
  const body = `export const k = target(() => json("k.json"));
export const byFile = target(({ meta }) => text(meta.path), { meta: { path: fileIn("a") } });
export const byTarget = map({ n: [1] }, (_, { meta }) => meta.k.value, { meta: { k } });`;
  const p = plan(READ + body, { a: "1", "k.json": "1" });
  await builds(p);
  p.write({ a: "2", "k.json": "2" });
  expect(await builds(p)).toEqual(["byFile", "byTarget_1", "k"]);
  expect([await p.read("byFile"), await p.read("byTarget")]).toEqual(["2", [2]]);
  const { nodes } = await p.json(["graph", "byTarget", "byFile", "--upstream"]);
  expect(nodes.map(({ name }) => name)).toEqual(expect.arrayContaining(["k", "a"]));
});

test("paths that were listed from an input folder stand for their files", async () => {
  const body = `export const list = target(() => fs.readdirSync(fileIn("in")).map((name) => "in/" + name));
export const each = map({ path: list }, ({ path }) => text(path));`;
  const p = plan(READ + body, { "in/a": "1", "in/b": "2" });
  await builds(p);
  p.write("in/b", "3");
  expect([await builds(p), await p.read("each")]).toEqual([
    ["each_in/b", "list"],
    ["1", "3"],
  ]);
  p.remove("in/a");
  expect([await builds(p), await builds(p)]).toEqual([["list"], []]);
});

test("an input that the top level puts into a longer text counts for those who hold that text", async () => {
  const body = `const [line, quoted, title] = ["cat " + fileIn("a.txt"), \`cat "\${fileIn("b c.txt")}"\`, "raw " + fileIn("data")];
const lines = Array.from({ length: 100 }, (_, at) => (at === 99 ? line : "true"));
export const one = target(() => text(line.slice(4)));
export const two = target(() => text(quoted.slice(5, -1)));
export const many = target(() => text(lines.at(-1).slice(4)));
export const titled = target(() => title);`;
  const p = plan(READ + body, { "a.txt": "1", "b c.txt": "1", data: "1" });
  await builds(p);
  p.write({ "a.txt": "2", "b c.txt": "2", data: "2" });
  expect(await builds(p)).toEqual(["many", "one", "two"]);
});

test("an output that the top level marks is a warning inside a longer text, and an error if two hold it", async () => {
  const p = plan(`const line = "date > " + fileOut("out/a");\nexport const a = target(() => line);`);
  expect((await p.json(["check"])).problems).toMatchObject([
    { kind: "blind-spot", message: expect.stringContaining("out/a"), places: [{ line: 5 }] },
  ]);
  const q = plan(`target(() => 1, { name: "a", meta: { to: fileOut("x") } });
target(() => 1, { name: "b", meta: { from: fileIn("x") } });`);
  expect(await q.run()).toMatchObject({ code: 2, stderr: expect.stringContaining("inside the commands") });
});

test("a join that returns an input's path passes that file on", async () => {
  const body = `export const ns = map({ n: [1, 2] }, ({ n }) => n);
export const all = reduce(ns, () => [fileIn("a")]);
export const each = map({ path: all }, ({ path }) => text(path));`;
  const p = plan(READ + body, { a: "1" });
  await builds(p);
  p.write("a", "2");
  expect([await builds(p), await p.read("each")]).toEqual([["all", "each_a"], ["2"]]);
});
