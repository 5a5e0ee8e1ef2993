// The path that every user takes. CI runs it on the oldest and the newest Node.
import { expect, test } from "vitest";
import { rig } from "../rig.ts";

const FILES = {
  "plan.ts": `
    import { readFileSync, writeFileSync } from "node:fs";
    import { fileIn, fileOut, map, target } from "rmake";
    import { weigh } from "./weigh";

    const numbers = target(() => readFileSync(fileIn("numbers.txt"), "utf8").split(" ").map(Number));
    const weight = map({ n: numbers }, async ({ n }) => weigh(n));
    const total = target(() => weight.value.reduce((a, b) => a + b, 0));
    const note = target(() => writeFileSync(fileOut("out/total.txt"), String(total.value)));
  `,
  "weigh.ts": "export function weigh(n: number): number {\n  return n * 10;\n}\n",
  "numbers.txt": "1 2",
};

test("each edit reruns what it affects, and no more", async () => {
  const project = rig(FILES);
  const built = async (): Promise<string[]> => (await project.make(["-j", "2"])).built;
  expect(await built()).toEqual(["note", "numbers", "total", "weight_1", "weight_2"]);
  expect(project.text("out/total.txt")).toBe("30");

  project.edit("weigh.ts", "return", "// In grams.\n  return");
  expect(await built()).toEqual([]);

  project.write("numbers.txt", "1 2 3");
  expect(await built()).toEqual(["note", "numbers", "total", "weight_3"]);

  project.edit("weigh.ts", "n * 10", "10 * n");
  expect(await built()).toEqual(["weight_1", "weight_2", "weight_3"]);
  expect(await project.read("total")).toBe(60);
});

test("commands run in processes too", async () => {
  const project = rig(FILES);
  await project.make(["--backend", "processes"]);
  expect(await project.read("weight")).toEqual([10, 20]);
});

test("a failure names its place in the source, and keeps what was finished", async () => {
  const project = rig({
    ...FILES,
    "weigh.ts": 'export function weigh(n: number): never {\n  throw new Error("too heavy");\n}\n',
  });
  const { code, stderr } = await project.run();
  expect(code).toBe(1);
  expect(stderr).toContain("too heavy");
  expect(stderr).toContain("weigh.ts:2");
  expect(await project.read("numbers")).toEqual([1, 2]);
});
