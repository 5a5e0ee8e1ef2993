import { expect, test } from "vitest";
import { PAPER } from "./paper.ts";
import { chunk, inline, rendered, reportProject, warnings, words } from "./project.ts";

const body = (html: string): string => /<main>\n([^]*)<\/main>/.exec(html)![1];

test("a paper has its numbers, references, notes and callouts, and no warning", async () => {
  const project = reportProject(PAPER);
  expect(await warnings(project)).toEqual([]);
  const html = project.text("report.html");
  const text = words(body(html));
  for (const part of [
    "Foraging in 3 hives Ada Keeper (Field station) · 2024-05-01",
    "1 Counts 2 The model of foraging 3 Results 3.1 Hive 1 3.2 Hive 2",
    "See Section 2, Table 1 and Figure 1, Figure 2.1 A jar costs $5, and two cost $10. Mind the gap Hive two was empty in March. Table 1: Bees by hive, with",
    "Hive 1 41152.3 0.0123457 Hive 2 82304.5 0.0246914 Hive 3 123457 0.0370370",
    "Figure 1: Bees: by day",
    "(b) Bars Figure 2: Two views.",
    "By Equation 1, with",
    "(1) Table 2: Terms.",
    "3.2 Hive 2 As in Table 2.",
    "TypeError: Cannot read properties of undefined",
    "Counted at noon.",
  ]) {
    expect(text).toContain(part);
  }
  expect(html).toContain("<title>Foraging in 3 hives</title>");
  expect(html).toContain('<annotation encoding="application/x-tex">\\hat\\beta = 0.67</annotation>');
  expect(html).not.toMatch(/Not for readers|Nor this|:::|\{#|url\(fonts/);
});

test("what the page cannot show as it was meant gets a warning with its line", async () => {
  const lines = [
    ["---\nbibliography: refs.bib\n---", 2, "bibliography is not supported"],
    ["```{python}\nprint(1)\n```", 1, "{python} chunk did not run"],
    [`${chunk("1\n2")}One\nand \`{r} 1\`.`, 6, "inline code did not run"],
    ["See\n@fig-nothing.", 2, "Nothing has the label fig-nothing"],
    ["As shown [see @smith2020, p. 3].", 1, "citation @smith2020"],
    ["As @knuth1984 says.", 1, "citation @knuth1984"],
    ["a. One\nb. Two", 1, "kind of list"],
    ["{{< video a.mp4 >}}", 1, "shortcode {{< video a.mp4 >}}"],
    ["A note[^lost].", 1, "footnote [^lost] has no text"],
    ["[^spare]: Unused.", 1, "Nothing refers to the footnote [^spare]"],
    ["$\\frac{1$", 1, "formula is shown as it is written"],
    ["Some \\textbf{TeX}.", 1, "\\textbf is outside a formula"],
    ["+---+---+\n| a | b |\n+---+---+", 1, "kind of table"],
    ["::: {.panel-tabset}\nA\n:::", 1, ".panel-tabset is not supported"],
    [":::", 1, "closes no block"],
    ["```{=latex}\n\\relax\n```", 1, "{=latex} block is left out"],
    ["# A {#a}\n\n# B {#a}", 3, "label a is used twice"],
    ["[Up](#nowhere)", 1, "the id nowhere"],
    ["Text {.lead}", 1, "attributes {.lead} belong to nothing"],
    ['<link rel="stylesheet" href="gone.css">', 1, "gone.css does not exist"],
    ["![](https://example.invalid/a.png)", 1, "from the network"],
    [chunk('"\\n\\n@tbl-none"', "ts output=asis"), 1, "Nothing has the label tbl-none"],
    ["::: {.note}", 1, "never closed"],
  ] as const;
  const source = `${lines.map(([text]) => text).join("\n\n")}\n\nMail a@fig-b.org or @someone, in C:\\Users, for $5.\n\n{{< include part.md >}}`;
  const lineOf = (index: number): number =>
    lines.slice(0, index).reduce((sum, [text]) => sum + text.split("\n").length + 1, 0);
  const project = reportProject(source, { "part.md": "\n@sec-none" });
  const expected = lines.map(([, line, message], index) => [`report.md:${lineOf(index) + line} `, message]);
  const found = await warnings(project);
  expect(found).toEqual(
    [["part.md:2 ", "sec-none"], ...expected].map(([, message]) => expect.stringContaining(message)),
  );
  expect(found.map((it) => /^\S+ /.exec(it)![0])).toEqual(["part.md:2 ", ...expected.map(([place]) => place)]);
  expect((await project.run(["-q", "--force"])).stderr).toContain("{python} chunk did not run");
});

test("a Quarto file has its hidden macros, its punctuation, and captions that touch their tables", async () => {
  const source = String.raw`::: {.hidden}
$$\newcommand{\R}[1]{#1!} \DeclareMathOperator{\sd}{sd}$$
:::

"So" -- $\sd \R{3}$ (c), in @tbl-a.

| a |
| - |
| 1 |
: Tight {#tbl-a}`;
  const project = reportProject("", { "paper.qmd": source });
  project.edit("plan.ts", "report.md", "paper.qmd");
  expect(await warnings(project)).toEqual([]);
  expect(words(body(project.text("report.html")))).toBe("“So” – sd3! (c), in Table 1. Table 1: Tight a 1");
});

test("options are YAML, and a caption needs no quotes", async () => {
  const source = [
    chunk(
      "//| fig-subcap:\n//|   - Left\n//| fig-cap: |\n//|   eval: false\n//|   is *text* here\n//| echo: false # quiet\n1",
    ),
    chunk("//| caption: Note: 5 # of <6>\n//| echo: false\n2"),
    chunk("3", 'ts fig.cap="A dotted caption", echo=FALSE'),
  ].join("\n");
  expect(words(await rendered(reportProject(source)))).toBe(
    "1 Left eval: false is text here 2 Note: 5 # of &lt;6&gt; 3 A dotted caption",
  );
});

test("after an error that is allowed, the chunk stops and its variables stay", async () => {
  const source = [
    "---\nexecute:\n  error: true\n  echo: false\n---",
    chunk(
      "const { a } = { a: twice(1) }\nclass B { static n = 3 }\nfunction twice(n) { return n * 2 }\nlet c = JSON.parse('{')\nglobalThis.reached = true",
    ),
    chunk("[a, B.n, c, globalThis.reached].map(String).join()"),
  ].join("\n");
  expect(words(await rendered(reportProject(source)))).toMatch(/^SyntaxError: .* 2,3,undefined,undefined$/);
});

test("generated sections hold prose, tables and plots, and data in a formula stays text", async () => {
  const source = [
    chunk('import * as Plot from "@observablehq/plot";', "ts include=false"),
    chunk(
      '["x", "y"].map((name) => [`## Part ${name} {#sec-${name}}`, [{ [name]: 1 }], Plot.dot([[1, 2]]).plot()])',
      "ts echo=false output=asis",
    ),
    `@sec-y, $a = ${inline('"}\\\\href{x}{$"')}$`,
  ].join("\n");
  const project = reportProject(source);
  expect(await warnings(project)).toEqual([]);
  const html = body(project.text("report.html"));
  expect(html.match(/<(h2|table|svg)/g)!.join("")).toBe("<h2<table<svg<h2<table<svg");
  expect(words(html)).toContain("Section 2, a=}\\href{x}{$");
});

test("a table's numbers have six digits, or the decimals asked for", async () => {
  const rows = "[123456.789, 0.000123, 1e-9, 12345678.9, -2.5].map((n, id) => ({ id, n }))";
  const html = await rendered(reportProject(chunk(rows, "ts echo=false") + chunk(rows, "ts echo=false digits=2")));
  expect(words(html)).toBe(
    "id n 0 123457 1 0.000123 2 1e-9 3 12345679 4 -2.50000 id n 0 123456.79 1 0.00 2 0.00 3 12345678.90 4 -2.50",
  );
});

test("style sheets, and all that they and the page load, are embedded and tracked", async () => {
  const project = reportProject(
    '---\ncss: front.css\n---\n\n<link rel="stylesheet" href="css/look.css">\n\n<style>h1 { background: url(a.svg) }</style>\n\n<p style="background: url(\'a.svg\')"><script src="a.js"></script></p>',
    {
      "front.css": "p { color: teal }",
      "css/look.css": '@import "more.css"; /* url(gone.png) */ p { color: navy; background: url("../a.svg") }',
      "css/more.css": '@import "look.css"; p { background: url(b.svg) }',
      "a.svg": "<svg/>",
      "css/b.svg": "<svg id='b'/>",
      "a.js": "1",
    },
    "out/page.html",
  );
  expect(await warnings(project)).toEqual([]);
  const html = project.text("out/page.html");
  expect(html).toMatch(/color: teal[^]*color: navy/);
  expect(html).not.toMatch(/a\.svg|a\.js|\w\.css/);
  expect((await project.make()).built).toEqual([]);
  for (const file of ["css/b.svg", "front.css"]) {
    const before = project.text("out/page.html");
    project.write(file, `${project.text(file)} `);
    expect((await project.make()).built).toEqual(["page"]);
    expect(project.text("out/page.html")).not.toBe(before);
  }
});

test("Markdown output drops hidden blocks, and warns of markup that stays as it is", async () => {
  const source = `---\ntitle: Of ${inline('"a: b"')}\n---\n\n# A {#sec-a}\n\n::: {.content-visible when-format="html"}\nSecret\n:::\n\n::: {.content-visible unless-format="html"}\n@sec-a, $x$\n:::\n`;
  const project = reportProject(source, {}, "out.md");
  expect(await warnings(project)).toEqual([
    "report.md:5 In Markdown output, the attributes of headings stay as they are written.",
    "report.md:12 In Markdown output, references stay as they are written.",
  ]);
  expect(project.text("out.md").replace(/\n+/g, "\n")).toBe('---\ntitle: "Of a: b"\n---\n# A {#sec-a}\n@sec-a, $x$\n');
});
