import { expect, test } from "vitest";
import { builds } from "../plan.ts";
import { CHECKOUT } from "../rig.ts";
import { tablePlan } from "./project.ts";

test("the Node API gives a table as what it was, from the caller's copy of its package", async () => {
  const project = tablePlan(
    `export const sets = target(() => ({ frame: pl.DataFrame({ a: [1] }), table: aq.table({ a: [2] }) }));
export const file = target(() => arrow.tableFromArrays({ a: [3] }), { format: "parquet" });`,
    {
      "use.mjs": `import * as arrow from "apache-arrow";
import * as aq from "arquero";
import pl from "nodejs-polars";
import rmake from ${JSON.stringify(`${CHECKOUT}/dist/index.cjs`)};
const project = await rmake.open("plan.ts");
await project.make();
const [{ frame, table }, file] = [await project.read("sets"), await project.read("file")];
await project.close();
console.log(pl.concat([frame, frame]).height, table instanceof aq.ColumnTable, file.constructor === arrow.Table);`,
    },
  );
  expect(await project.node(["use.mjs"])).toMatchObject({ stdout: "2 true true\n", stderr: "" });
});

test("an exported script cuts tables, uses codecs and calls Python as the plan does", async () => {
  const project = tablePlan(
    `const columns = { k: ["b", "a", "b"], n: [1, 2, 3] };
const query = { name: "query", test: (it) => it instanceof URLSearchParams, encode: String, decode: (text) => new URLSearchParams(text) };
export default defineConfig({ codecs: [query] });
export const frame = target(() => pl.DataFrame(columns));
export const table = target(() => arrow.tableFromArrays(columns));
export const quero = target(() => aq.table(columns).orderby(aq.desc("n")));
export const a = map({ part: group(frame, "k") }, ({ part }) => part.getColumn("n").toArray());
export const b = map({ part: group(table, (row) => row.k) }, ({ part }) => [...part.getChild("n")]);
export const c = map({ part: split(quero, 2) }, ({ part }) => part.array("n"));
export const search = target(() => [new URLSearchParams("q=1")]);
export const all = target(async () => [a.value, b.value, c.value, search.value[0].get("q"), await python("m.py", "draw")]);`,
    { "m.py": "import random\ndef draw(): return random.random()\n" },
    ["rmake"],
  );
  await builds(project);
  await project.json(["export", "script"]);
  const print = 'console.log(JSON.stringify((await import("./script.mjs")).all))';
  const { stdout, stderr } = await project.node(["--input-type=module", "-e", print]);
  expect([stderr, stdout]).toEqual(["", `${JSON.stringify(await project.read("all"))}\n`]);
});

test("the plan's own array of tables is an axis", async () => {
  const project = tablePlan(`const frames = [pl.DataFrame({ a: [1] }), pl.DataFrame({ a: [2, 3] })];
export const sum = map({ frame: frames }, ({ frame }) => frame.getColumn("a").sum());`);
  await builds(project);
  project.edit("plan.ts", "[2, 3]", "[2, 4]");
  await builds(project);
  expect(await project.read("sum")).toEqual([1, 6]);
});
