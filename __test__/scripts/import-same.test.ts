// An imported plan must run, write what its script wrote, and follow its input.
import { readFileSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { type Files, type Rig, rig } from "../rig.ts";

const FS = 'import fs from "node:fs";\nconst text = fs.readFileSync("in.txt", "utf8");\n';
const ROWS = `${FS}const rows = text.split(",").map((x) => ({ x: Number(x), tags: [] }));\nconst big = rows.filter((r) => r.x > 1);\n`;
const out = (value: string): string => `\nfs.writeFileSync("out.json", JSON.stringify(${value}));`;

const changedRows = (change: string): string => `${ROWS}const odd = rows.filter((r) => r.x % 2);
const before = JSON.stringify(odd);
function tag(r) { r.y = 1; return r; }
function pick(list) { return list[0]; }
const changed = ${change};${out("[before, rows, odd, changed]")}`;

const SCRIPTS: Record<string, string | Files> = {
  "a change through a copy of the array": changedRows("big.map(tag)"),
  "a change through a copy of each row": changedRows("big.map((r) => ({ ...r })).map((copy) => copy.tags.push(1))"),
  "a change through a function's result": changedRows("Object.assign(pick(big), { y: 1 })"),
  "a change by another module": {
    "script.mjs": `import { tagAll } from "./tag.mjs";\n${ROWS}tagAll(big);${out("[rows, big]")}`,
    "tag.mjs": "export function tagAll(list) { for (const r of list) r.y = 1; }",
  },
  "variables that are filled or assigned": `${FS}const table = {}, seen = [];
function fill() { table.a = text; }
fill();
for (var i = 0; i < text.length; i++) seen.push(i)
var last = 1;
var last = i + last;
const note = \`two
  lines\`.concat(seen.pop());${out("[table, seen, last, note]")}`,
  "identity across steps": `${ROWS}const best = rows.find((r) => r.x === 3);
const others = rows.filter((r) => r !== best && !big.includes(r));${out("others")}`,
  "state in closures and instances": `${FS}function lcg(s) { return () => (s = (s * 16807) % 2147483647); }
class Counter { n = 0; next() { return this.n++; } }
const rand = lcg(text.length);
const counter = new Counter();
const draw = () => [rand(), counter.next()];
const a = draw();
const b = draw();
const words = text.matchAll(/\\d/g);
const promised = [a, b].map(async (it) => it);${out("[a, b, [...words].length, await Promise.all(promised)]")}`,
  "a write with a callback": {
    "script.cjs": `const fs = require("fs");
fs.readFile("in.txt", "utf8", (error, text) => fs.writeFile("out.json", text + suffix, () => {}));
const suffix = ["!"].join("");`,
  },
  "a stream, a timer and a child process": `import { exec } from "node:child_process";
import fs from "node:fs";
const parts = [];
fs.createReadStream("in.txt", "utf8").on("data", (part) => parts.push(part)).on("end", () => {
  setTimeout(() => exec("echo late", (error, said) => fs.writeFileSync("out.json", parts + said)), 60);
});`,
  "a main function that nothing awaits": {
    "script.cjs": `"use strict";
const { promises: fs } = require("fs");
const path = require("path");
const OUT = path.join(__dirname, "out.json");
async function main() {
  const text = await fs.readFile("in.txt", "utf8");
  await new Promise((resolve) => setTimeout(resolve, 30));
  await fs.writeFile(OUT, text);
}
if (require.main === module) {
  main().catch((error) => { console.error(error); process.exit(1); });
}
module.exports = { main };`,
  },
  "files that are written, added to and read back": `${FS}fs.mkdirSync("out", { recursive: true });
const parts = text.split(",");
fs.writeFileSync("out/log.txt", "start\\n");
for (const part of parts) fs.appendFileSync("out/log.txt", part);
const log = fs.readFileSync("out/log.txt", "utf8");${out("log")}`,
  "a folder that is made first, and tables": `import * as aq from "arquero";
${FS}fs.mkdirSync("out", { recursive: true });
const table = aq.table({ n: text.split(",").map(Number) });
const grouped = table.derive({ odd: (d) => d.n % 2 }).groupby("odd");
const sums = grouped.rollup({ sum: aq.op.sum("n") });
const column = table.column("n");
fs.writeFileSync("out/sums.csv", sums.toCSV());${out("[...column]")}`,
  "JSON and a global that are changed": {
    "script.cjs": `const fs = require("fs");
const rows = require("./rows.json");
const text = fs.readFileSync("in.txt", "utf8");
rows.forEach((row) => (row.text = text));
const copy = rows.map((row) => row.text);
globalThis.unit = "kg";
const label = globalThis.unit + copy;${out("label")}`,
    "rows.json": '[{ "n": 1 }]',
  },
  "functions as values, and a mention of what comes later": `${FS}const pick = text.length > 5 ? Math.max : Math.min;
function scale(late) { return late ? total : 1; }
const one = scale(false);
const total = text.split(",").map(Number).map((n) => n * one);${out("[total.slice(0, 1).map(pick).length, scale(true)]")}`,
  "a package's objects": `import { csvParse, dsvFormat } from "d3-dsv";
${FS}const format = dsvFormat(",");
const cells = format.parseRows(text);
const again = csvParse("a,b,c\\n" + text);${out("[cells, again]")}`,
};

/** The files whose names start with `out`, at any depth. */
function written(project: Rig): Record<string, string> {
  const names = readdirSync(project.root).filter((name) => name.startsWith("out"));
  const files = names.flatMap((name) =>
    name === "out" ? readdirSync(project.path(name)).map((it) => `out/${it}`) : [name],
  );
  return Object.fromEntries(files.map((file) => [file, readFileSync(project.path(file), "utf8")]));
}

test.for(Object.entries(SCRIPTS))("%s", async ([, script]) => {
  const files = typeof script === "string" ? { "script.mjs": script } : script;
  const [name] = Object.keys(files);
  const [plain, planned] = [rig(files, { link: ["d3-dsv", "arquero"] }), rig(files, { link: ["d3-dsv", "arquero"] })];
  await planned.json(["import", name]);
  for (const input of ["1,2,3", "3,4,1,7"]) {
    for (const project of [plain, planned]) project.write("in.txt", input);
    const [byNode, byRmake] = await Promise.all([plain.node([name]), planned.run()]);
    expect([byNode.code, byRmake.code], `${byNode.stderr}${byRmake.stderr}\n${planned.text("plan.ts")}`).toEqual([
      0, 0,
    ]);
    expect(Object.keys(written(plain))).toContain("out.json");
    expect(written(planned), planned.text("plan.ts")).toEqual(written(plain));
  }
  expect((await planned.make()).built).toEqual([]);
});
