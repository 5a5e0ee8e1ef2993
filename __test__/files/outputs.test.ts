import * as fs from "node:fs";
import { describe, expect, test } from "vitest";
import { failures, project, ran } from "./support.ts";

describe("fileOut", () => {
  const PLAN = `export const reader = target(() => text(fileIn("out/deep/a.txt")));
export const writer = target(() => fs.writeFileSync(fileOut("./out/deep/a.txt"), "one"));`;

  test("orders a reader after its writer, and an output that is gone or altered is restored", async () => {
    const p = project(PLAN);
    expect(await ran(p, ["reader"])).toEqual(["reader", "writer"]);
    for (const harm of [() => p.remove("out"), () => p.write("out/deep/a.txt", "own")]) {
      harm();
      expect(await p.make()).toMatchObject({ built: [], recovered: ["writer"] });
      expect(p.text("out/deep/a.txt")).toBe("one");
    }
    p.write("out/deep/a.txt", "one");
    expect(await ran(p)).toEqual([]);
  });

  test("a dependent reruns when the same path comes back with new content", async () => {
    const p = project(`export const path = target(() => { fs.writeFileSync(fileOut("a.txt"), "one"); return "a.txt"; });
export const content = target(() => text(path.value));`);
    await ran(p);
    p.edit("plan.ts", '"one"', '"two"');
    expect(await ran(p)).toEqual(["content", "path"]);
    p.edit("plan.ts", '"two"', '"one"');
    expect(await p.make()).toMatchObject({ built: [], recovered: ["content", "path"] });
    expect(await p.read("content")).toBe("one");
  });

  test("can be a folder, whose files are ordered after it", async () => {
    const p = project(`export const reader = target(() => text(fileIn("site/a")));
export const site = target(() => {
  fs.rmSync(fileOut("site"), { recursive: true, force: true });
  fs.mkdirSync("site");
  fs.writeFileSync("site/a", "1");
});`);
    expect(await ran(p, ["reader"])).toEqual(["reader", "site"]);
    p.write("site/stray", "");
    expect(await ran(p)).toEqual(["site"]);
  });

  test("that the command does not write fails it", async () => {
    const p = project(`export const idle = target(() => fileOut("never.txt"));`);
    expect(await failures(p)).toEqual({ idle: expect.stringContaining("never.txt") });
  });

  test("that is half written by a failed run is not taken for the old one", async () => {
    const plan = `export const writer = target(() => {
  fs.writeFileSync(fileOut("a.txt"), "half");
  if (fs.existsSync("break")) throw new Error("stopped");
  fs.appendFileSync("a.txt", " and half");
});`;
    const p = project(plan);
    await ran(p);
    p.write("break", "");
    expect(await failures(p, ["--force"])).toEqual({ writer: expect.stringContaining("stopped") });
    p.remove("break");
    expect((await p.make()).built).toEqual(["writer"]);
    expect(p.text("a.txt")).toBe("half and half");
  });
});

describe("an error names both targets", () => {
  test.each([
    ["two write one literal path", 'fs.writeFileSync(fileOut("a.txt"), "2")'],
    ["two write one computed path", 'fs.writeFileSync(fileOut(["a", "txt"].join(".")), "2")'],
  ])("when %s", async (_, second) => {
    const plan = `export const first = target(() => fs.writeFileSync(fileOut("a.txt"), "1"));
export const second = target(() => ${second});`;
    const { code, stderr } = await project(plan, { "a.txt": "0" }).run(["-q"]);
    expect(code).not.toBe(0);
    for (const word of ["first", "second", "a.txt"]) expect(stderr).toContain(word);
  });
});

describe("context.file()", () => {
  const PLAN = `export const kept = target(({ file }) => {
  const paths = [file(".csv"), file("csv")];
  paths.forEach((path, i) => fs.writeFileSync(path, "one" + i));
  return paths;
});
export const content = target(() => kept.value.map(text));`;

  test("gives a new path for each call, and is tracked as an output", async () => {
    const p = project(PLAN);
    await ran(p);
    expect(await p.read("content")).toEqual(["one0", "one1"]);
    const paths = await p.read<string[]>("kept");
    expect(paths).toEqual([expect.stringMatching(/[^.]\.csv$/), expect.stringMatching(/[^.]\.csv$/)]);
    fs.rmSync(p.path(paths[0]));
    expect(await p.make()).toMatchObject({ built: [], recovered: ["kept"] });
    p.edit("plan.ts", '"one"', '"two"');
    expect(await ran(p)).toEqual(["content", "kept"]);
    await p.json(["gc"]);
    expect(await ran(p)).toEqual([]);
    expect(await p.read("content")).toEqual(["two0", "two1"]);
  });
});
