import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { plan } from "../plan.ts";

const FILES = {
  "data.json": "[1]",
  "part_1.json": "[2]",
  "settings.json": "{}",
  "report.md": "# Mine\n",
  "folder/a.txt": "a",
};
const BODY = `import { report } from "rmake";
  import settings from "./settings.json";
  export const data = target(() => [JSON.parse(fs.readFileSync(fileIn("data.json"), "utf8"))[0], settings]);
  export const part = target(() => json("part_" + data.value[0] + ".json"));
  export const names = target(() => fs.readdirSync(fileIn("folder")));
  export const page = report("report.md", "report.html");`;

test.for([["graph --format dot -o"], ["times --trace"], ["--log"]])(
  "%s refuses a file that the plan reads",
  async ([command]) => {
    const p = plan(BODY, FILES);
    await p.make();
    symlinkSync(p.path("data.json"), p.path("link.json"));
    for (const file of ["data.json", "link.json", "part_1.json", "settings.json", "report.md"]) {
      const { code, stderr } = await p.run([...command.split(" "), file]);
      expect([file, code, stderr]).toEqual([file, 2, expect.stringContaining("the plan reads that file")]);
    }
    for (const [file, text] of Object.entries(FILES)) expect(p.text(file)).toBe(text);
    expect((await p.run([...command.split(" "), "folder/a.txt"])).code).toBe(0);
    expect(p.text("folder/a.txt")).not.toBe("a");
  },
);

test("a broken plan does not keep times from writing a trace", async () => {
  const p = plan("export const a = target(() => 1);");
  await p.make();
  p.write("plan.ts", "export const = ;");
  expect((await p.run(["times", "--trace", "trace.json"])).code).toBe(0);
  expect(p.text("trace.json")).toContain('"name":"a"');
});

test("graph refuses an extension that names no format, unless it is given one", async () => {
  const p = plan("export const a = target(() => 1);");
  const { code, stderr } = await p.run(["graph", "-o", "g.png"]);
  expect([code, stderr, p.exists("g.png")]).toEqual([2, expect.stringContaining("--format"), false]);
  await Promise.all([p.run(["graph", "-o", "g.txt", "--format", "dot"]), p.run(["graph", "-o", "page"])]);
  expect(p.text("g.txt")).toMatch(/^digraph/);
  expect(p.text("page")).toMatch(/^<!doctype html/i);
});
