// Which members rerun when an output of the target that gives their axis changes.
import { expect, test } from "vitest";
import { project, ran } from "./support.ts";

const LONG = "o/" + "x".repeat(50);

test.each([
  ["a name that ends another", ["o/1.txt", "o/11.txt"], "path", ["m_0"]],
  ["a name that begins another", ["a.json", "a.jsonl"], "path", ["m_0"]],
  ["one name in two folders", ["o/2023/data.csv", "o/2024/data.csv"], "path", ["m_0"]],
  ["a path whose length is stored as a digit", [`${LONG}1`, `${LONG}2`], "path", ["m_0"]],
  ["an absolute path", ["o/1.txt", "o/11.txt"], "fs.realpathSync(path)", ["m_0"]],
  ["a name without its folder", ["o/1.txt", "o/11.txt"], "path.slice(2)", ["m_0"]],
  ["a name that two outputs share", ["a/data.csv", "b/data.csv"], "path.slice(2)", ["m_0", "m_1"]],
  ["a file that no item names", ["o/a.txt", "o/b.txt"], "path[2]", ["m_0", "m_1"]],
  ["a name that is only inside a word", ["o/a.txt", "o/b.txt"], "at ? 'data.txt' : ''", ["m_0", "m_1"]],
])("%s", async (_, paths, mention, members) => {
  const p = project(`const paths = ${JSON.stringify(paths)};
export const files = target(() => paths.map((path, at) => {
  fs.writeFileSync(fileOut(path), at === 0 ? "old" : "same");
  return [at, ${mention}];
}));
export const m = map({ item: files }, ({ item }) => text(paths[item[0]]), { id: ({ item }) => item[0] });`);
  await ran(p);
  p.edit("plan.ts", '"old"', '"new"');
  expect(await ran(p)).toEqual(["files", ...members]);
  expect(await p.read("m")).toEqual(["new", "same"]);
});
