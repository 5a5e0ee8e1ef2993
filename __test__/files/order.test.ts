import { symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { failures, project, settled } from "./support.ts";

const ONE = ["-j", "1"];
const WRITER = `export const writer = target(() => fs.writeFileSync("out/a.txt", text("in.txt")));`;
const naming = (...words: string[]) => [expect.stringMatching(new RegExp(words.join(".*")))];

describe("a reader that was not ordered after its writer", () => {
  test.each([
    ["reads the file", `text("out/a.txt")`, "new"],
    ["marks a computed path", `text(fileIn(["out", "a.txt"].join("/")))`, "new"],
    ["reads it through a link", `text("link.txt")`, "new"],
    ["asks for its size", `fs.statSync("out/a.txt").size`, 3],
  ])("is put right in the same run when it %s", async (_, read, value) => {
    const plan = `export const reader = target(() => ${read}, { priority: 9 });
export const after = target(() => [reader.value]);
${WRITER}`;
    const p = project(plan, { "in.txt": "new", "out/a.txt": "before" });
    symlinkSync("out/a.txt", p.path("link.txt"));
    expect((await settled(p, ONE)).warnings).toEqual(naming("reader", "out/a.txt", "writer"));
    expect(await p.read("after")).toEqual([value]);

    p.write("in.txt", "newer");
    expect((await p.json(["outdated"])).map(({ name }: { name: string }) => name).sort()).toEqual([
      "after",
      "reader",
      "writer",
    ]);
    expect(await settled(p, ["after", ...ONE])).toEqual({ ran: ["writer", "reader", "after"], warnings: [] });
  });

  test.each(["threads", "processes"])("is tried again when it failed for lack of the file, on %s", async (backend) => {
    const plan = `export const reader = map({ n: [1, 2, 3] }, ({ n }) => text("out/a.txt") + n, { priority: 9 });\n${WRITER}`;
    const p = project(plan, { "in.txt": "x", "out/.keep": "" });
    expect(await settled(p, [...ONE, "--backend", backend])).toEqual({
      ran: ["writer", "reader_1", "reader_2", "reader_3"],
      warnings: naming("reader_1", "out/a.txt", "writer"),
    });
  });

  test("fails after all if no target writes the file", async () => {
    const p = project(`export const reader = map({ n: [1, 2] }, () => text("none.txt"), { priority: 9 });\n${WRITER}`, {
      "in.txt": "x",
      "out/.keep": "",
    });
    const lacking = expect.stringContaining("none.txt");
    expect(await failures(p, ONE)).toEqual({ reader_1: lacking, reader_2: lacking });
  });

  test("is put right when it lists the folder that a family fills", async () => {
    const plan = `export const names = target(() => fs.readdirSync("out"), { priority: 9 });
const count = target(() => [...Array(Number(text("in.txt"))).keys()]);
export const page = map({ n: count }, ({ n }) => fs.writeFileSync(\`out/\${n}.txt\`, ""));`;
    const p = project(plan, { "in.txt": "2", "out/old.txt": "" });
    expect((await settled(p, ONE)).warnings).toEqual(naming("names", "out/", "page_"));
    p.write("in.txt", "3");
    await settled(p, ONE);
    expect(await p.read("names")).toEqual(["0.txt", "1.txt", "2.txt", "old.txt"]);
  });

  test("runs once if the writer happened to come first", async () => {
    const p = project(`${WRITER}\nexport const reader = target(() => text("out/a.txt"));`, {
      "in.txt": "x",
      "out/.keep": "",
    });
    expect(await settled(p, ONE)).toEqual({ ran: ["writer", "reader"], warnings: naming("reader", "writer") });
  });
});

describe("a reader that is upstream of its writer", () => {
  const PLAN = `export const last = target(() => (fs.existsSync("state.json") ? Number(text("state.json")) : 0) + Number(text("in.txt")));
export const save = target(() => fs.writeFileSync("state.json", String(last.value + 1)));`;

  test("is warned of, and is outdated only by an edit from outside", async () => {
    const p = project(PLAN, { "in.txt": "0" });
    expect(await settled(p)).toEqual({
      ran: ["last", "save"],
      warnings: naming("last", "state.json", "save", "later"),
    });
    p.write("in.txt", "10");
    expect((await settled(p)).ran).toEqual(["last", "save"]);
    p.write("state.json", "100");
    await settled(p);
    expect([await p.read("last"), p.text("state.json")]).toEqual([110, "111"]);
  });

  test("is not outdated by what its dependents add to a folder that it lists", async () => {
    const plan = `export const names = target(() => fs.readdirSync("data").filter((name) => name.endsWith(".csv")));
export const copy = map({ name: names }, ({ name }) => fs.copyFileSync(\`data/\${name}\`, \`data/\${name}.bak\`));`;
    const p = project(plan, { "data/a.csv": "1" });
    await settled(p);
    p.write("data/b.csv", "2");
    expect((await p.json(["why", "names"])).chain[0].reasons[0].message).toContain("b.csv");
    expect((await settled(p)).ran).toEqual(["names", "copy_b.csv"]);
  });

  test("two targets that read each other's files do not loop", async () => {
    const bump = (from: string, to: string) => `target(() => fs.writeFileSync("${to}", text("${from}") + "+"))`;
    const p = project(`export const a = ${bump("b.txt", "a.txt")};\nexport const b = ${bump("a.txt", "b.txt")};`, {
      "a.txt": "",
      "b.txt": "",
    });
    expect((await settled(p, ONE)).ran).toEqual(["a", "b"]);
  });
});

describe("a file that the plan loads and a target writes", () => {
  const TUNE = `export const tune = target(() => fs.writeFileSync("best.json", text("in.txt")));`;

  test.each([
    ["a top-level read", `const best = JSON.parse(text("best.json"));`],
    ["a static import", `import best from "./best.json";`],
  ])("is loaded again after %s", async (_, load) => {
    const p = project(`${load}\nexport const used = target(() => best);\n${TUNE}`, { "in.txt": "1", "best.json": "0" });
    expect((await settled(p, ONE)).warnings).toEqual(naming("best.json", "tune"));
    expect(await p.read("used")).toBe(1);
    p.write("in.txt", "2");
    expect(await settled(p, ["used"])).toEqual({ ran: ["tune", "used"], warnings: [] });
    expect(await p.read("used")).toBe(2);
  });

  test("is imported by a command once it exists", async () => {
    const p = project(
      `export const used = target(async () => (await import("./best.json")).default, { priority: 9 });\n${TUNE}`,
      { "in.txt": "1" },
    );
    await settled(p, ONE);
    p.write("in.txt", "2");
    await settled(p, ONE);
    expect(await p.read("used")).toBe(2);
  });

  test("does not rerun its own writer", async () => {
    const plan = `const count = Number(text("count.txt"));
export const bump = target(() => fs.writeFileSync("count.txt", String(count + 1)));`;
    const p = project(plan, { "count.txt": "0" });
    expect((await settled(p)).ran).toEqual(["bump"]);
    expect(p.text("count.txt")).toBe("1");
  });
});

test("a log that no command reads, and a family's own cache, count for nothing", async () => {
  const plan = `export const part = map({ n: [1, 2, 3] }, ({ n }) => {
  fs.appendFileSync("run.log", n + "\\n");
  fs.writeFileSync("progress.txt", String(n));
  const cache = fs.existsSync("cache.json") ? JSON.parse(text("cache.json")) : {};
  fs.writeFileSync("cache.json", JSON.stringify({ ...cache, [n]: n }));
  return n;
});
export const all = target(() => fs.appendFileSync("run.log", part.value.join()));`;
  const p = project(plan);
  expect((await settled(p, ONE)).warnings).toEqual([]);
  for (const file of ["run.log", "progress.txt", "cache.json"]) p.remove(file);
  expect((await settled(p)).ran).toEqual([]);
});
