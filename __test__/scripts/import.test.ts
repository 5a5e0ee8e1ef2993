import { expect, test } from "vitest";
import type { Imported } from "../../ts/convert/import/import.ts";
import { chunk } from "../reports/project.ts";
import { rig } from "../rig.ts";

const SCRIPT = `// Sums a file.
import { readFileSync, writeFileSync } from "node:fs";

const SCALE = 10;

/** Adds numbers up. */
function sum(values: number[]): number {
  return values.reduce((a, b) => a + b, 0);
}

// One on each line.
const numbers: number[] = readFileSync("numbers.txt", "utf8").split("\\n").map(Number);
const [first, ...others] = numbers;
const total = await Promise.resolve(sum(numbers) * SCALE); // scaled
const summary = { total, first, rest: others.map((total) => total + 1) };
writeFileSync("summary.json", JSON.stringify(summary));
console.log(summary);
`;

test("a script's steps become targets, and the rest is kept", async () => {
  const project = rig({ "script.ts": SCRIPT, "numbers.txt": "1\n2\n3" });
  expect(await project.json(["import", "script.ts"])).toMatchObject({ joined: [], unplaced: [], doubts: [] });
  expect(project.text("plan.ts")).toMatchInlineSnapshot(`
    "// Sums a file.
    import { readFileSync, writeFileSync } from "node:fs";
    import { fileOut, target } from "rmake";

    const SCALE = 10;

    /** Adds numbers up. */
    function sum(values: number[]): number {
      return values.reduce((a, b) => a + b, 0);
    }

    // One on each line.
    export const numbers = target((): number[] => readFileSync("numbers.txt", "utf8").split("\\n").map(Number));
    export const first_others = target(() => {
      const [first, ...others] = numbers.value;
      return { first, others };
    });
    export const first = target(() => first_others.value.first);
    export const others = target(() => first_others.value.others);
    export const total = target(async () => await Promise.resolve(sum(numbers.value) * SCALE)); // scaled
    export const summary = target(() => ({ total: total.value, first: first.value, rest: others.value.map((total) => total + 1) }));
    export const write_summary_json = target(() => writeFileSync(fileOut("summary.json"), JSON.stringify(summary.value)));
    export const print_summary = target(() => {
      console.log(summary.value);
    });
    "
  `);
  await project.make();
  expect(JSON.parse(project.text("summary.json"))).toEqual({ total: 60, first: 1, rest: [3, 4] });
  project.write("numbers.txt", "5");
  await project.make();
  expect(await project.read("total")).toBe(50);
});

test("what cannot be split is one target, and the statements around it keep their own", async () => {
  const project = rig({
    "script.ts": `const base = [3, 1, 2];
// A running sum.
let count = 0;
function add(n: number) {
  count += n;
}
for (const n of base) add(n);
const doubled = count * 2;`,
  });
  const { stdout } = await project.run(["import", "script.ts"]);
  expect(stdout).toContain("count holds 3 statements from line 3 on: `count` is assigned again");
  expect(project.text("plan.ts")).toMatchInlineSnapshot(`
    "import { target } from "rmake";

    export const base = target(() => [3, 1, 2]);

    export const count = target(() => {
      // A running sum.
      let count = 0;
      function add(n: number) {
        count += n;
      }
      for (const n of base.value) add(n);
      return count;
    });
    export const doubled = target(() => count.value * 2);
    "
  `);
  await project.make();
  expect(await project.read("doubled")).toBe(12);
});

test("steps that change only what they made are each a target", async () => {
  const script = `const rows = [1, 2, 3].map((x) => ({ x }));
const copies = rows.map((r) => { const copy = { ...r }; copy.y = 1; return copy; });
const groups = rows.reduce((all, r) => { (all[r.x % 2] ??= []).push(r); return all; }, {});
const sorted = [...rows].sort((a, b) => b.x - a.x);
const flipped = rows.filter((r) => r.x < 3).reverse();
function total(list) { const sum = { n: 0, seen: [] }; for (const r of list) { sum.n += r.x; sum.seen.push(r); } return sum.n; }
const n = total(rows);
const xs = copies.map((r) => r.x);
const rest = rows.filter((r) => !xs.includes(r.x));`;
  expect(await rig({ "script.ts": script }).json(["import", "script.ts"])).toMatchObject({
    targets: ["rows", "copies", "groups", "sorted", "flipped", "n", "xs", "rest"],
    joined: [],
  });
});

test("what a plan cannot do as the script did is reported with its line", async () => {
  const script = `import { x } from "https://deno.land/x/thing/mod.ts";
const y = x + 1;
const name = process.argv[2];
Deno.jupyter.display(name);`;
  const project = rig({ "script.ts": script });
  const { unplaced, doubts } = await project.json<Imported>(["import", "script.ts"]);
  expect([unplaced, doubts].map((list) => list.map(({ place }) => place.line))).toEqual([[1, 2, 4], [3]]);
  expect((await project.run(["import", "script.ts", "--force"])).stderr).toMatch(/script's arguments[^]*script\.ts:3/);
  expect((await project.make()).built).toEqual(["name"]);
});

const notebook = (cells: string[], language: string = "typescript"): string =>
  JSON.stringify(
    {
      cells: cells.map((source) => ({
        cell_type: source.startsWith("# ") ? "markdown" : "code",
        source: source.split(/(?<=\n)/),
      })),
      metadata: { kernelspec: { language } },
    },
    null,
    1,
  );

test("a Jupyter notebook for Deno becomes a plan for Node", async () => {
  const cells = [
    "# Sums\nOf a file.",
    'import { csvParse } from "npm:d3-dsv@3"\nconst text = await Deno.readTextFile("n.csv")\ntext',
    'import { csvParse } from "npm:d3-dsv@3"\nconst total = csvParse(text).length',
    "[total].length",
    'const total = csvParse(text).reduce((sum, { n }) => sum + Number(n), 0)\nawait Deno.writeTextFile("out.json", JSON.stringify({ total }))',
    "const argument = Deno.args[0]",
  ];
  const project = rig({ "book.ipynb": notebook(cells), "n.csv": "n\n4\n5" }, { link: ["d3-dsv"] });
  const { packages, doubts } = await project.json<Imported>(["import", "book.ipynb"]);
  expect(packages).toEqual(["d3-dsv"]);
  expect(doubts.map(({ place }) => project.text("book.ipynb").split("\n")[place.line - 1].trim())).toEqual([
    JSON.stringify(cells[5]),
  ]);
  project.write("book.ipynb", notebook(cells.slice(0, 5)));
  await project.json(["import", "book.ipynb", "--force"]);
  await project.make();
  expect([project.text("out.json"), await project.read("total")]).toEqual(['{"total":9}', 2]);
  expect(project.text("plan.ts")).toContain("// Of a file.");
});

test("export lists, clashing names, classes and CommonJS give a plan that runs", async () => {
  const script = `const fs = require("node:fs");
const target = Number(fs.readFileSync(__dirname + "/n.txt", "utf8"));
class Late { n = target; }
class Early { static n = target; }
const late = new Late().n, early = Early.n;
const next = new Late().n + 1;
export { next };`;
  const project = rig({ "script.ts": script, "n.txt": "4" });
  expect((await project.json(["import", "script.ts"])).targets).toEqual(["target", "run_late", "next"]);
  await project.make();
  expect(await project.read("next")).toBe(5);
});

test("a notebook's live chunks become a plan in another folder", async () => {
  const notebook = [
    "# Title\n",
    chunk('import { two } from "./two.ts";\nconst a = two();\na'),
    chunk("const never = 1 + 1;", "ts eval=false"),
    chunk('import { two } from "./two.ts";\nconst b = a * two();'),
  ].join("\n");
  const project = rig({ "notes/n.md": notebook, "notes/two.ts": "export const two = () => 2;" });
  expect(await project.json(["import", "notes/n.md"])).toMatchObject({ targets: ["a", "b"], unplaced: [] });
  await project.make();
  expect(await project.read("b")).toBe(4);
});

test.for([
  [["script.ts"], /plan\.ts already exists/],
  [["gone.ts", "--force"], /gone\.ts: no such file/],
  [["broken.ts", "--force"], /Syntax error[^]*broken\.ts:2/],
  [["python.ipynb", "--force"], /python\.ipynb is a notebook in python/],
  [["broken.ipynb", "--force"], /broken\.ipynb is not a Jupyter notebook/],
  [["old.md", "--force"], /old\.md is not UTF-8[^]*old\.md:2/],
  [["plan.ts", "--force"], /overwrite its source/],
] as const)("import %j is refused, and the plan stays", async ([args, message]) => {
  const project = rig({
    "plan.ts": "mine",
    "script.ts": "const a = [1];",
    "broken.ts": "\nconst = 1;",
    "python.ipynb": notebook(["x = 1"], "python"),
    "broken.ipynb": "{",
    "old.md": Buffer.from(chunk('const a = "\xe9";'), "latin1"),
  });
  const { code, stderr } = await project.run(["import", ...args]);
  expect(stderr).toMatch(message);
  expect([code, project.text("plan.ts")]).toEqual([2, "mine"]);
});
