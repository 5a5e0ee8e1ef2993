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

const ROWS = "const rows = [1, 2, 3].map((x) => ({ x, tags: [] }));\nconst big = rows.filter((r) => r.x > 1);\n";

test.for([
  "big.map((r) => { r.y = r.x * 2; return r; })",
  "big.map(tag)",
  "tagAll(big)",
  "big.map(({ tags }) => tags.push(1))",
  "big.map((r) => ({ ...r })).map((copy) => copy.tags.push(1))",
  "big.reduce((n, r) => n + r.x++, 0)",
  "Object.assign(big.find((r) => r.x === 2), { y: 1 })",
])("after %s, nothing that holds the changed rows is placed", async (change) => {
  const script = `${ROWS}const odd = rows.filter((r) => r.x % 2);
const xs = rows.map((r) => r.x);
function tag(r) { r.y = 1; return r; }
function tagAll(list) { for (const r of list) tag(r); return list; }
const changed = ${change};
const out = JSON.stringify(rows);
const other = JSON.stringify(odd);
const safe = JSON.stringify([xs, changed]);`;
  const { targets } = await rig({ "script.ts": script }).json(["import", "script.ts"]);
  expect(targets).toEqual(["rows", "big", "odd", "xs", "changed", "safe"]);
});

test("steps that change only what they made are placed, with the script's values", async () => {
  const script = `${ROWS}const copies = big.map((r) => { const copy = { ...r }; copy.y = 1; return copy; });
const twice = big.map((r) => ({ ...r })).map((r) => { r.x *= 2; return r; });
const groups = rows.reduce((all, r) => { (all[r.x % 2] ??= []).push(r); return all; }, {});
const sorted = [...rows].sort((a, b) => b.x - a.x);
const flipped = rows.filter((r) => r.x < 3).reverse();
function total(list) { const sum = { n: 0, list, seen: [] }; for (const r of list) { sum.n += r.x; sum.seen.push(r); } return sum.n; }
const n = total(rows);
const xs = big.map((r) => r.x);
const rest = rows.filter((r) => !xs.includes(r.x));
const out = JSON.stringify([rows, big, copies, twice, groups, sorted, flipped, n, rest]);`;
  const project = rig({ "script.ts": script, "shown.mjs": `${script}\nprocess.stdout.write(out);` });
  expect(await project.json(["import", "script.ts"])).toMatchObject({ unplaced: [], doubts: [] });
  await project.make();
  expect(await project.read("out")).toBe((await project.node(["shown.mjs"])).stdout);
});

test("identity across steps and state that steps share are reported with their lines", async () => {
  const script = `${ROWS}const small = rows.filter((r) => !big.includes(r));
const best = rows.find((r) => r.x === 3);
const others = rows.filter((r) => r !== best);
function lcg(s) { return () => (s = (s * 16807) % 2147483647); }
class Counter { n = 0; next() { return this.n++; } }
const rand = lcg(42);
const once = lcg(7);
const counter = new Counter();
const a = [rand(), once(), counter.next()];
const b = [rand(), counter.next()];`;
  const project = rig({ "script.ts": script });
  const { unplaced, doubts } = await project.json<Imported>(["import", "script.ts"]);
  expect([unplaced, doubts.map(({ place }) => place.line)]).toEqual([[], [3, 5, 8, 10]]);
  const { stderr } = await project.run(["import", "script.ts", "--force"]);
  expect(stderr).toMatch(/may give another value here: several steps use `rand`[^]*script\.ts:8/);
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
