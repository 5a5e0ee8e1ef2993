// Runs the manual's plans. A fence whose first line is `// NAME.ext`, `# NAME.py` or `<!-- NAME.md -->` is a file; each `plan.ts` is
// built beside the other files of its page.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, rig } from "./rig.ts";

const FENCE = /^(`{3,}).*\n([^]*?)^\1$/gm;
const FILE_NAME = /^(?:\/\/|<!--|#) ([\w./-]+\.\w+)(?: -->)?\n/;

const read = (path: string): string => readFileSync(join(CHECKOUT, path), "utf8");
const pages = ["README.md", ...readdirSync(join(CHECKOUT, "docs")).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith(".md") && existsSync(join(CHECKOUT, page)),
);

function filesOf(page: string): [name: string, text: string][] {
  return [...read(page).matchAll(FENCE)].flatMap(([, , code]): [string, string][] => {
    const [line, name] = FILE_NAME.exec(code) ?? [];
    return line ? [[name, code.slice(line.length)]] : [];
  });
}

const plans = pages.flatMap((page) => {
  const files = filesOf(page);
  const own = files.filter(([name]) => name === "plan.ts");
  return own.map(([, plan], index) => ({
    page,
    number: index + 1,
    files: { ...Object.fromEntries(files), "plan.ts": plan },
  }));
});

test.for(plans)("plan $number of $page builds", async ({ files }) => {
  const data = { "mtcars.csv": read("examples/mtcars/mtcars.csv"), "iris.csv": read("examples/iris/iris.csv") };
  const project = rig(
    { ...data, ...files },
    { link: ["d3-dsv", "@observablehq/plot", "apache-arrow", "nodejs-polars", "@duckdb/node-api"] },
  );
  const events = await project.events();
  expect(events.filter(({ type }) => type === "failed")).toEqual([]);
  expect(events.some(({ type }) => type === "built")).toBe(true);
});

test("links between the pages lead somewhere", () => {
  const broken = pages.flatMap((page) => {
    const prose = read(page)
      .replace(FENCE, "")
      .replace(/`[^`\n]*`/g, "");
    const links = [...prose.matchAll(/\]\(([^)#:]+)[)#]/g)].map(([, link]) => link);
    return links.filter((link) => !existsSync(join(CHECKOUT, dirname(page), link))).map((link) => `${page}: ${link}`);
  });
  expect(broken).toEqual([]);
});
