import { expect, test } from "vitest";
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
  const { unplaced } = await project.json(["import", "script.ts"]);
  expect(unplaced).toMatchObject([{ place: { file: "script.ts", line: 17 }, text: "console.log(summary);" }]);
  expect(project.text("plan.ts")).toMatchInlineSnapshot(`
    "// Sums a file.
    import { readFileSync, writeFileSync } from "node:fs";
    import { fileIn, fileOut, target } from "rmake";

    const SCALE = 10;

    /** Adds numbers up. */
    function sum(values: number[]): number {
      return values.reduce((a, b) => a + b, 0);
    }

    // One on each line.
    export const numbers = target((): number[] => readFileSync(fileIn("numbers.txt"), "utf8").split("\\n").map(Number));
    export const first_others = target(() => {
      const [first, ...others] = numbers.value;
      return { first, others };
    });
    export const first = target(() => first_others.value.first);
    export const others = target(() => first_others.value.others);
    export const total = target(async () => await Promise.resolve(sum(numbers.value) * SCALE)); // scaled
    export const summary = target(() => ({ total: total.value, first: first.value, rest: others.value.map((total) => total + 1) }));
    export const write_summary_json = target(() => writeFileSync(fileOut("summary.json"), JSON.stringify(summary.value)));
    // Not placed: its result is not assigned to a \`const\`.
    // console.log(summary);
    "
  `);
  await project.make();
  expect(JSON.parse(project.text("summary.json"))).toEqual({ total: 60, first: 1, rest: [3, 4] });
  project.write("numbers.txt", "5");
  await project.make();
  expect(await project.read("total")).toBe(50);
});

test("what would have another value in a plan is not placed", async () => {
  const script = `const base = [3, 1, 2];
let count = 0;
for (const n of base) count += n;
const doubled = count * 2;
const rows = base.slice();
rows.push(4);
const size = rows.length;
const table = {};
function fill() { table.a = 1; }
fill();
const keys = Object.keys(table);
const merged = { a: 1 };
Object.assign(merged, { b: 2 });
const both = merged.b;
const safe = base.length;`;
  const project = rig({ "script.ts": script });
  const { targets } = await project.json(["import", "script.ts"]);
  expect(targets).toEqual(["base", "rows", "table", "merged", "safe"]);
  expect((await project.make()).failed).toEqual([]);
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
  expect((await project.json(["import", "script.ts"])).targets).toEqual(["target", "next"]);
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
  [["plan.ts", "--force"], /overwrite its source/],
] as const)("import %j is refused, and the plan stays", async ([args, message]) => {
  const project = rig({ "plan.ts": "mine", "script.ts": "const a = [1];", "broken.ts": "\nconst = 1;" });
  const { code, stderr } = await project.run(["import", ...args]);
  expect(stderr).toMatch(message);
  expect([code, project.text("plan.ts")]).toEqual([2, "mine"]);
});
