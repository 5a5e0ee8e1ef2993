import { expect, test } from "vitest";
import { builds, plan } from "../plan.ts";

const PARTS = `const text = (path) => fs.readFileSync(path, "utf8");
export const part = map({ n: [1, 2, 3, 4] }, ({ n }) => {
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
