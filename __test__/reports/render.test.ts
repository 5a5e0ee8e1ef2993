import { expect, test } from "vitest";
import { launchBrowser, visit } from "../browser.ts";
import { chunk, inline, rendered, reportProject } from "./project.ts";

const outputs = (html: string): string[] => [...html.matchAll(/<samp>([^]*?)<\/samp>/g)].map(([, text]) => text);

test("chunks share one scope, and show their last expression", async () => {
  const html = await rendered(
    reportProject(
      [
        chunk('import { a } from "./plan.ts";\nconst n: number = a.value + 1;'),
        chunk('import { a, b } from "./plan.ts";\nawait Promise.resolve(n + a.value + b.value) // a comment', "js"),
        chunk('"a string"'),
        chunk("const x = 1\n;[x, 2]"),
        chunk("({ n })"),
        `Twice is ${inline("n * 2")}, of ${inline("[1, 2]")}.`,
      ].join("\n"),
    ),
  );
  expect(outputs(html)).toEqual(["23", "a string", "[ 1, 2 ]", "{ n: 2 }"]);
  expect(html).toContain("<p>Twice is 4, of 1, 2.</p>");
});

test("options decide what runs and what is shown", async () => {
  const html = await rendered(
    reportProject(
      [
        "```ts\nplain_fence\n```\n",
        chunk("off_in_braces(", "ts eval=false"),
        chunk("//| eval: false\noff_in_a_line"),
        chunk('"quiet" + 1', "ts, echo=FALSE"),
        chunk('//| echo: false\n//| fig-width: 3\n"quiet" + 2'),
        chunk('"unseen"', "ts include=false"),
      ].join("\n"),
    ),
  );
  expect(outputs(html)).toEqual(["quiet1", "quiet2"]);
  const listings = [...html.matchAll(/<code>([^]*?)<\/code>/g)].map(([, code]) => code.replace(/<[^>]*>/g, ""));
  expect(listings).toEqual(["plain_fence", "off_in_braces(", "off_in_a_line"]);
});

test("rows, and tables of Arrow, arquero and Polars, are tables, cut to `rows`", async () => {
  const arrow =
    'import { tableFromArrays } from "apache-arrow";\ntableFromArrays({ n: [1, 2.5, 3], s: ["a", "b", "c"] })';
  const rows = '[{ n: 1, s: "a" }, { n: 2.5, s: "b" }, { n: 3 }]';
  const html = await rendered(
    reportProject(
      [
        arrow,
        rows,
        `import * as aq from "arquero";\naq.from(${rows})`,
        `import pl from "nodejs-polars";\npl.DataFrame({ n: [1, 2.5, 3], s: ["a", "b", "c"] })`,
      ]
        .map((code) => chunk(code, "ts echo=false rows=2"))
        .join(""),
    ),
  );
  expect(html.replace(/(<[^>]*>|\s)+/g, " ").trim()).toBe("n s 1.0 a 2.5 b The first 2 of 3 rows. ".repeat(4).trim());
});

test("a byte-order mark, CRLF or UTF-16 changes nothing", async () => {
  const text = `---\ntitle: Größe 😀\n---\n\né ${inline("1 + 1")}\n\n${chunk("`a\nb`")}`;
  const project = reportProject(text);
  await rendered(project);
  const page = project.text("report.html");
  expect(page).toContain("<title>Größe 😀</title>");
  const windows = `\uFEFF${text.replaceAll("\n", "\r\n")}`;
  for (const source of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    project.write("report.md", source);
    project.remove("report.html");
    await rendered(project);
    expect(project.text("report.html")).toBe(page);
  }
});

test("Markdown output keeps the prose, and escapes the data", async () => {
  const rows = '[{ name: "a|b *c*", n: 1.5 }, { name: "<i>\\nx", n: 10 }]';
  const source = `---\ntitle: T\n---\n\n_Prose_ ${inline('"[x](y)"')} ![p](p.png)\n\n${chunk(rows, "ts echo=false")}\n${chunk("1 + 1")}`;
  const project = reportProject(source, { "p.png": "png" }, "out/report.md");
  await project.make();
  expect(project.text("out/report.md")).toMatchInlineSnapshot(`
    "---
    title: T
    ---

    _Prose_ \\[x\\](y) ![p](<../p.png>)


    | name | n |
    | --- | ---: |
    | a\\|b \\*c\\* | 1.5 |
    | \\<i\\> x | 10.0 |


    \`\`\`ts
    1 + 1
    \`\`\`

    \`\`\`text
    2
    \`\`\`
    "
  `);
  expect(await project.read("page")).toBe("out/report.md");
});

test("in a browser, data is text, pictures are drawn and nothing is fetched", async () => {
  const markup = '</title></td><img src="x" onerror="alert(1)"><script>alert(2)</script>';
  const source = [
    `---\ntitle: ${JSON.stringify(markup)}\n---\n`,
    chunk(`import * as Plot from "@observablehq/plot";\nconst text = ${JSON.stringify(markup)};\ntext`),
    `${inline("text")}\n`,
    chunk("[{ [text]: text }]"),
    chunk('Plot.dot([{ x: 1, text }], { x: "x", title: "text", fill: "text" }).plot({ color: { legend: true } })'),
    chunk("Plot.dot([1, 2], { x: Plot.identity, fill: Plot.identity }).plot({ color: { legend: true } })"),
    chunk('`<svg width="30" height="20" onload="alert(3)"><rect width="9" height="9"/></svg>`'),
    "![a dot](dot.svg)",
  ].join("\n");
  const project = reportProject(source, {
    "dot.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>',
  });
  await rendered(project);
  project.remove("dot.svg");
  const browser = await launchBrowser();
  try {
    const { page, problems, requests } = await visit(browser, project.path("report.html"));
    for (const selector of ["h1", "samp", "main > p", "th", "td", "circle title"]) {
      expect(await page.locator(selector).first().textContent(), selector).toBe(markup);
    }
    const widths = await page.locator("img").evaluateAll((all: HTMLImageElement[]) => all.map((it) => it.naturalWidth));
    expect(widths).toEqual([30, 7]);
    expect(await page.locator("circle").count()).toBe(3);
    expect({ problems, requests }).toEqual({ problems: [], requests: [] });
  } finally {
    await browser.close();
  }
});

test("inline code runs in the text of an HTML block, and nowhere else in it", async () => {
  const never = inline("missing");
  const still = `<!-- ${never} --><script>${never}</script><style>${never}</style><PRE>${never}</PRE><i title="${never}">`;
  const source = (value: string, empty: string, sum: string): string =>
    `> <div>é ${value}\n> ${empty}\n> ${still}\n> </i>${sum}</div>\n`;
  const report =
    chunk('import { a } from "./plan.ts";', "ts include=false") +
    source(inline('"<b>*\\n\\n&"'), inline('""'), inline("a.value + 1"));
  expect(await rendered(reportProject(report))).toContain(`<div>é &lt;b&gt;*\n\n&amp;\n\n${still}\n</i>2</div>`);
  const project = reportProject(report, {}, "out.md");
  await project.make();
  expect(project.text("out.md").trim()).toBe(source("&lt;b&gt;* &amp;", "<!---->", "2").trim());
});

test("in Markdown, an inline value and the prose beside it do not open a block", async () => {
  const lines = [
    [`${inline("2024")}. was the year.`, "2024\\. was the year."],
    [`> - 2${inline("0")}2${inline("4")}) too`, "> - 2024\\) too"],
    [`${inline('""')}# no heading`, "\\# no heading"],
    [`1. ${inline("3")}.5 in ${inline("2024")}. Yes`, "1. 3.5 in 2024. Yes"],
  ];
  const project = reportProject(lines.map(([written]) => written).join("\n\n"), {}, "out.md");
  await project.make();
  expect(project.text("out.md").split("\n\n")).toEqual(lines.map(([, shown]) => shown));
});
