import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { BIN, NODE } from "../rig.ts";
import { chunk, inline, rendered, reportProject } from "./project.ts";

test.for([
  ["a syntax error", `# T\n\n${chunk("1;\nconst = 2;")}`, /Syntax error[^]*report\.md:5:7/],
  ["a syntax error inline", `# T\n\nx ${inline("1 +")}`, /Syntax error[^]*report\.md:3/],
  ["a name declared twice", `${chunk("const x = 1;")}\n${chunk("const x = 2;")}`, /report\.md:6/],
  ["a missing module", `\n${chunk('import { x } from "./gone.ts";\nx')}`, /gone\.ts[^]*report\.md:3/],
  ["a missing export", `\n${chunk('import { c } from "./plan.ts";\nc')}`, /report\.md:3/],
  ["a mistyped option", `\n${chunk("1", "ts ecko=false")}`, /no chunk option "ecko"[^]*report\.md:2/],
  ["an include of itself", "{{< include report.md >}}", /includes itself[^]*report\.md:1/],
  ["options that are not YAML", `\n${chunk("//| echo: false\n//| label: [a\n1")}`, /not YAML[^]*report\.md:[45]/],
  ["Windows-1252", Buffer.from("One\nCaf\xe9", "latin1"), /report\.md is not UTF-8[^]*report\.md:2:4/],
] as const)("%s fails the report with its place, and no other target", async ([, source, message]) => {
  const project = reportProject(source);
  expect((await project.make(["a"])).built).toEqual(["a"]);
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(message);
  expect([code, project.exists("report.html")]).toEqual([1, false]);
});

test.for([
  ["a missing image", "Text\n\n![](gone.png)", /gone\.png[^]*report\.md:3:1/],
  ["a missing include", "Text\n\n{{< include gone.md >}}", /gone\.md[^]*report\.md:3:1/],
] as const)("%s is refused before anything runs, unless other targets are named", async ([, source, message]) => {
  const project = reportProject(source);
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(message);
  expect([code, project.exists("report.html")]).toEqual([2, false]);
  expect((await project.make(["a"])).built).toEqual(["a"]);
});

test("a use of its own value is a cycle", async () => {
  const { code, stderr } = await reportProject(chunk('import { page } from "./plan.ts";\npage.value')).run();
  expect(stderr).toMatch(/page → page[^]*plan\.ts:4/);
  expect(code).toBe(2);
});

test("`check` finds a broken report, which is built once it is mended", async () => {
  const project = reportProject(chunk("1 + 1"));
  await project.make();
  project.edit("report.md", "1 + 1", "1 +");
  const { problems } = JSON.parse((await project.run(["check", "--json"])).stdout);
  expect(problems).toMatchObject([{ severity: "error", places: [{ file: "report.md", line: 2 }] }]);
  expect((await project.make()).failed).toEqual(["page"]);
  project.edit("report.md", "1 +", "1 + 2");
  expect(await rendered(project)).toContain("<samp>3<");
});

test.for([
  [["page"], "report.html"],
  [["export", "script", "--force"], "script.mjs"],
  [["graph"], "rmake-graph.html"],
] as const)("when %j cannot write all of %s, the last good one stays", async ([args, file]) => {
  const project = reportProject(chunk('"x".repeat(4e6)'));
  project.write({
    [file]: "the last good one",
    "plan.ts": `${project.text("plan.ts")}\nconst long = "${"x".repeat(2e6)}";`,
  });
  if (file === "rmake-graph.html") project.edit("plan.ts", "() => 20", `() => "${"y".repeat(2e6)}"`);
  // A limit on the size of files fails a write half-way, as a full disk does.
  const limited = ['trap "" XFSZ; ulimit -f 2000; exec "$@"', "sh", NODE, BIN, ...args];
  const { code, stderr } = await project.spawn("sh", ["-c", ...limited], { input: "" }).done;
  expect(stderr).toMatch(/too large/);
  expect([code === 0, project.text(file)]).toEqual([false, "the last good one"]);
  expect(readdirSync(project.root).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test("a throw points at its line, and the last good page stays", async () => {
  const project = reportProject(`---\ntitle: T\n---\n\n${chunk("const rows: number[][] = [[1]];\nrows[0].length")}`);
  await rendered(project);
  const page = project.text("report.html");
  project.edit("report.md", "rows[0]", "rows[1]");
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(/Cannot read properties of undefined[^]*report\.md:7/);
  expect([code, project.text("report.html")]).toEqual([1, page]);
});

test.for([
  ["an undefined name", chunk("const x = 1\n\nnope(x)"), "report.md:4:1"],
  ["an undefined name inline", `One\ntwo ${inline("nope")}`, "report.md:2"],
  ["a thrown string", `\n${chunk('throw "text"')}`, "report.md:3"],
  ["a callback's error", `\n${chunk('await (await import("node:fs/promises")).readFile("gone")')}`, "report.md:3"],
  ["broken front matter", "---\nlang: en\ntitle: a: b\n---\n", "report.md:3"],
  ["included code", "{{< include part.md >}}", "part.md:3"],
])("%s fails the report at its line", async ([, source, place]) => {
  const project = reportProject(source, { "part.md": `Text\n\n${inline("JSON.parse('{')")}` });
  const { code, stderr } = await project.run();
  expect(stderr).toContain(place);
  expect(code).toBe(1);
});

test.for([
  ["report.md", /overwrite its own source/],
  ["report.pdf", /\.html or \.md/],
] as const)("the output %s is refused", async ([output, message]) => {
  const project = reportProject("Text", {}, output);
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(message);
  expect([code, project.text("report.md")]).toEqual([2, "Text"]);
});
