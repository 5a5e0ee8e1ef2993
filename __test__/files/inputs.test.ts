import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { made, parseEvents } from "../rig.ts";
import { failures, project, ran } from "./support.ts";

const READER = `export const data = target(() => text(fileIn("in.txt")));
export const size = target(() => data.value.length);
export const other = target(() => 1);`;

describe("a file", () => {
  test("counts by its content, not by its times or inode", async () => {
    const p = project(READER, { "in.txt": "old" });
    const path = p.path("in.txt");
    fs.utimesSync(path, 1e9, 1e9);
    expect(await ran(p)).toEqual(["data", "other", "size"]);

    p.write("in.txt", "new");
    fs.utimesSync(path, 1e9, 1e9);
    expect(await ran(p)).toEqual(["data", "size"]);
    expect(await p.read("data")).toBe("new");

    p.write("copy.txt", "new");
    fs.renameSync(p.path("copy.txt"), path);
    expect(await ran(p)).toEqual([]);
  });

  test("is followed through a link that is pointed elsewhere", async () => {
    const p = project(READER, { a: "one", b: "two" });
    fs.symlinkSync("a", p.path("in.txt"));
    await ran(p);
    p.remove("in.txt");
    fs.symlinkSync("b", p.path("in.txt"));
    expect(await ran(p)).toEqual(["data", "size"]);
    p.write("b", "three");
    expect(await ran(p)).toEqual(["data", "size"]);
    expect(await p.read("size")).toBe(5);
  });

  test("behind a link and `..` is the one that the system opens", async () => {
    const plan = `export const data = target(() => text(fileIn("link/../in.txt")));`;
    const p = project(plan, { "in.txt": "decoy", "far/in.txt": "one", "far/sub/keep": "" });
    fs.symlinkSync("far/sub", p.path("link"));
    await ran(p);
    p.write("far/in.txt", "two");
    expect(await ran(p)).toEqual(["data"]);
  });

  test("at a computed path, in a helper, is tracked for the member that read it", async () => {
    const plan = `const load = (year: number): string => text(fileIn(\`année \${year}.txt\`));
export const years = target(() => [1, 2]);
export const data = map({ year: years }, ({ year }) => load(year));`;
    const p = project(plan, { "année 1.txt": "a", "année 2.txt": "b" });
    await ran(p);
    p.write("année 2.txt", "c");
    expect(await p.json(["outdated"])).toMatchObject([
      { name: "data_2", reasons: [{ kind: "file", subject: "année 2.txt" }] },
    ]);
    expect(await ran(p)).toEqual(["data_2"]);
    expect(await p.read("data")).toEqual(["a", "c"]);
  });

  test("that is no longer read no longer counts", async () => {
    const p = project(`export const data = target(() => text(fileIn(text(fileIn("which")))));`, {
      which: "a",
      a: "1",
      b: "2",
    });
    await ran(p);
    p.write("which", "b");
    p.remove("a");
    expect(await ran(p)).toEqual(["data"]);
    p.write("a", "3");
    expect(await ran(p)).toEqual([]);
  });

  test("that is missing stops the run if its path is literal, and else fails its target", async () => {
    const p = project(READER);
    expect(await p.run()).toMatchObject({ code: 2, stderr: expect.stringMatching(/"data".*in\.txt/) });
    p.edit("plan.ts", '"in.txt"', '["in", "txt"].join(".")');
    expect(await failures(p)).toEqual({ data: expect.stringContaining("in.txt") });
    p.write("in.txt", "here");
    expect(await ran(p)).toEqual(["data", "size"]);
  });

  test.each([
    ["literal", '"in.txt"'],
    ["computed", '["in", "txt"].join(".")'],
  ])("at a %s path that is edited during the run leaves the target outdated", async (_, path) => {
    const p = project("", { "in.txt": "old" });
    const gate = p.gate();
    p.write(
      "plan.ts",
      `${p.text("plan.ts")}export const data = target(() => { const read = text(fileIn(${path})); ${gate.code} return read; });`,
    );
    const run = p.start(["--json"]);
    await gate.reached();
    p.write("in.txt", "new");
    gate.open();
    expect(made(parseEvents((await run.done).stdout)).built).toEqual(["data"]);
    expect((await p.make()).built).toEqual(["data"]);
    expect(await p.read("data")).toBe("new");
  });

  test.each(['"data/in.txt"', '["data/in", "txt"].join(".")', '"data"', '["da", "ta"].join("")'])(
    "%s is read while an edit lasts that is then undone",
    async (path) => {
      const p = project("", { "data/in.txt": "old" });
      const [before, after] = [p.gate("before"), p.gate("after")];
      const command = `fileIn(${path}); ${before.code} const read = text("data/in.txt"); ${after.code} return read;`;
      p.write("plan.ts", `${p.text("plan.ts")}export const data = target(() => { ${command} });`);
      const run = p.start();
      for (const [gate, content] of [
        [before, "new"],
        [after, "old"],
      ] as const) {
        await gate.reached();
        p.write("data/in.txt", content);
        gate.open();
      }
      await run.done;
      expect(await p.read("data")).toBe("new");
      expect((await p.make()).built).toEqual(["data"]);
      expect(await p.read("data")).toBe("old");
    },
  );

  test("that is a folder with the command's own output in it becomes up to date", async () => {
    const body = `export const copy = target(() => fs.writeFileSync(fileOut("data/out.txt"), text(fileIn("DATA".toLowerCase()) + "/in.txt")));`;
    const p = project(body, { "data/in.txt": "same", "data/out.txt": "same" });
    expect([await ran(p), await ran(p)]).toEqual([["copy"], []]);
  });

  test("that is edited before the command reads it, and put back afterwards, leaves no wrong value", async () => {
    const p = project("", { "in.txt": "old" });
    const gate = p.gate();
    p.write(
      "plan.ts",
      `${p.text("plan.ts")}export const data = target(() => { const path = fileIn("in.txt"); ${gate.code} return text(path); });`,
    );
    const run = p.start();
    await gate.reached();
    p.write("in.txt", "new");
    gate.open();
    await run.done;
    p.write("in.txt", "old");
    await p.make();
    expect(await p.read("data")).toBe("old");
  });
});

describe("a folder", () => {
  const LISTER = `export const names = target(() => fs.readdirSync(fileIn("data"), { recursive: true }).sort());`;

  test("changes when a file is added, edited, renamed or removed, at any depth", async () => {
    const p = project(LISTER, { "data/a": "1", "data/deep/b": "2" });
    await ran(p);
    for (const change of [
      () => p.write("data/deep/.c", ""),
      () => p.write("data/deep/b", "3"),
      () => fs.renameSync(p.path("data/a"), p.path("data/z")),
      () => p.remove("data/deep/b"),
    ]) {
      change();
      expect(await ran(p)).toEqual(["names"]);
    }
    expect(await p.read("names")).toEqual(["deep", join("deep", ".c"), "z"]);
    p.write({ "data/z": "1", "data-2/a": "beside it" });
    expect(await ran(p)).toEqual([]);
  });

  test("can be the project itself, although the store is in it", async () => {
    const p = project(
      `export const count = target(() => fs.readdirSync(fileIn(".")).filter((name) => name.endsWith(".csv")).length);`,
    );
    await ran(p);
    expect(await ran(p)).toEqual([]);
    p.write("a.csv", "");
    expect(await ran(p)).toEqual(["count"]);
  });
});

test("a moved project stays up to date, but for a value that holds its old path", async () => {
  const plan = `export const data = target(() => text(fileIn(import.meta.dirname + "/in.txt")));
export const copy = target(() => fs.writeFileSync(fileOut(import.meta.dirname + "/out/copy.txt"), data.value));
export const where = target(() => fs.realpathSync(fileIn("in.txt")));`;
  const p = project(plan, { "in.txt": "a" });
  await ran(p);
  const cwd = join(p.outside, "moved here");
  fs.cpSync(p.root, cwd, { recursive: true });
  expect(await ran(p, [], { cwd })).toEqual(["where"]);
  expect(await p.read("where", { cwd })).toBe(join(cwd, "in.txt"));
});
