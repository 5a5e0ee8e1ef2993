import { expect, test } from "vitest";
import { chunk, inline, rendered, reportProject } from "./project.ts";

test("only live code makes dependencies, and they are known before anything runs", async () => {
  const project = reportProject(
    [
      chunk('import { a, b } from "./plan.ts";'),
      `${inline("a.value")} but not \`b.value\`.\n`,
      "```ts\nb.value\n```\n",
      chunk("b.value", "ts eval=false"),
      `<!--\n${chunk("b.value")}-->`,
    ].join("\n"),
  );
  expect(await project.json(["deps", "page"])).toMatchObject({ targets: ["a"], outputs: ["report.html"] });
  expect((await project.make(["page"])).built).toEqual(["a", "page"]);
});

test("a report is rendered again after each kind of edit, and after no other", async () => {
  const project = reportProject(
    [
      chunk(`import { readFileSync } from "node:fs";
        import { fileIn } from "rmake";
        import { twice } from "./helpers.ts";
        import { a } from "./plan.ts";`),
      `Prose ${inline("twice(a.value)")} ${inline('readFileSync(fileIn("note.txt"), "utf8")')}\n`,
      '![one](one.png) <img src="two.png">\n',
      "{{< include parts/part.md >}}",
    ].join("\n"),
    {
      "helpers.ts": "export const twice = (n: number) => n * 2;\nexport const unused = 1;",
      "note.txt": "note",
      "one.png": "1",
      "two.png": "2",
      "parts/part.md": `${chunk('import { b } from "../plan.ts";')}\nPart ${inline("b.value")} ![three](three.png)`,
      "parts/three.png": "3",
    },
  );
  expect(await rendered(project)).toMatch(/Prose 2 note[^]*Part 20/);
  project.edit("helpers.ts", "unused = 1", "unused = 2");
  expect((await project.make()).built).toEqual([]);

  const base64 = (text: string): string => `base64,${Buffer.from(text).toString("base64")}"`;
  const edits = [
    ["report.md", "Prose", "Words", "Words 2"],
    ["plan.ts", "() => 1)", "() => 2)", "Words 4"],
    ["helpers.ts", "n * 2", "n * 3", "Words 6"],
    ["note.txt", "note", "memo", "6 memo"],
    ["one.png", "1", "4", base64("4")],
    ["two.png", "2", "5", base64("5")],
    ["parts/three.png", "3", "6", base64("6")],
    ["parts/part.md", "Part", "Piece", "Piece 20"],
    ["plan.ts", "() => 20", "() => 30", "Piece 30"],
    ["report.html", "Piece", "Tampered", "Piece 30"],
  ];
  for (const [file, from, to, shown] of edits) {
    project.edit(file, from, to);
    expect(await rendered(project), file).toContain(shown);
  }
});

test("a report waits for the targets that write its image and its included text", async () => {
  const project = reportProject("![](out/plot.svg)\n\n{{< include out/text.md >}}", {
    "plan.ts": `import { writeFileSync } from "node:fs";
      import { fileOut, report, target } from "rmake";
      export const page = report("report.md", "report.html");
      export const plot = target(() => writeFileSync(fileOut("out/plot.svg"), "<svg/>"));
      export const text = target(() => writeFileSync(fileOut("out/text.md"), "*Written*"));`,
  });
  expect((await project.make(["page"])).built).toEqual(["page", "plot", "text"]);
  expect(project.text("report.html")).toContain("<em>Written</em>");
  expect((await project.make()).built).toEqual([]);
});
