import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { rig } from "../rig.ts";
import { project, settled } from "./support.ts";

describe.each([
  ["unmarked", `"db.txt"`, `"db.txt"`, `"db.txt"`],
  ["marked by its first writer and its reader", `fileOut("db.txt")`, `"db.txt"`, `fileIn("db.txt")`],
  ["marked by all", `fileOut("db.txt")`, `fileOut("db.txt")`, `fileIn("db.txt")`],
])("a file that is written in turn, %s", (_, first, next, read) => {
  const PLAN = `export const create = target(() => fs.writeFileSync(${first}, "schema"));
export const empty = target(() => (create.value, text(${read})));
export const load = target(() => (empty.value, fs.appendFileSync(${next}, "+rows")));
export const query = target(() => (load.value, text(${read})));`;
  const ALL = ["create", "empty", "load", "query"];

  test("runs from its first writer, after a copy is set aside", async () => {
    const p = project(PLAN);
    expect(await settled(p)).toEqual({ ran: ALL, warnings: [] });
    p.edit("plan.ts", "+rows", "+more");
    expect((await p.json(["outdated"])).map(({ name }: { name: string }) => name)).toEqual(ALL);
    const { ran, warnings } = await settled(p);
    expect([ran, await p.read("empty"), await p.read("query")]).toEqual([ALL, "schema", "schema+more"]);
    const [copy] = readdirSync(p.path(".rmake/altered"));
    expect(readFileSync(join(p.path(".rmake/altered"), copy, "db.txt"), "utf8")).toBe("schema+rows");
    expect(warnings).toEqual([expect.stringContaining(copy)]);

    p.edit("plan.ts", "+more", "+rows");
    await settled(p);
    expect(await p.read("query")).toBe("schema+rows");
    p.edit("plan.ts", "(load.value, text", "(load.value, 1, text");
    expect((await settled(p)).ran).toEqual(["query"]);
  });

  test("outdates its writers and readers when it is changed from outside", async () => {
    const p = project(PLAN);
    await settled(p);
    p.write("db.txt", "schema");
    expect((await settled(p)).ran).toEqual(ALL);
    p.remove("db.txt");
    expect((await settled(p)).ran).toEqual(ALL);
  });
});

test("a chain that is cut short begins again", async () => {
  const p = project(`export const create = target(() => fs.writeFileSync("db.txt", "schema"));
export const load = target(() => {
  create.value;
  fs.appendFileSync("db.txt", "+rows");
  if (process.env.KILL) process.kill(process.pid, "SIGKILL");
});
export const query = target(() => (load.value, text("db.txt")));`);
  await settled(p);
  await p.run(["--force", "create", "load"], { env: { KILL: "1" } });
  expect((await settled(p)).ran).toEqual(["create", "load", "query"]);
  expect(await p.read("query")).toBe("schema+rows");
});

test("an effect is never restored, and its dependents rerun whenever it runs", async () => {
  const p = project(`export const table = target(() => void "one", { effect: true });
export const count = target(() => table.value);`);
  await settled(p);
  for (const [from, to] of [
    ["one", "two"],
    ["two", "one"],
  ]) {
    p.edit("plan.ts", from, to);
    expect((await settled(p)).ran).toEqual(["table", "count"]);
  }
});

const DUCK = `import { DuckDBInstance } from "@duckdb/node-api";
const open = () => DuckDBInstance.create("wh.db", { autoinstall_known_extensions: "false" });
const rows = async (link, query) => (await link.runAndReadAll(query)).getRowsJS();`;
const SQLITE = `import Database from "libsql";
const rows = (db, query) => (query.startsWith("select") ? db.prepare(query).raw().all() : db.exec(query) && []);`;

describe.each([
  [
    "DuckDB, closed by each command",
    `${DUCK}
async function sql(query) {
  const db = await open(), link = await db.connect();
  try { return await rows(link, query); } finally { link.closeSync(); db.closeSync(); }
}`,
  ],
  [
    "DuckDB, opened at the top level",
    `${DUCK}
const link = await (await open()).connect();
const sql = (query) => rows(link, query);`,
  ],
  [
    "SQLite, closed by each command",
    `${SQLITE}
function sql(query) {
  const db = new Database("wh.db");
  try { return rows(db, query); } finally { db.close(); }
}`,
  ],
  [
    "SQLite with a log, opened at the top level",
    `${SQLITE}
const db = new Database("wh.db");
db.pragma("journal_mode = wal");
const sql = (query) => rows(db, query);`,
  ],
])("%s", (_, setUp) => {
  const ONE = ["-j", "1"];
  const warehouse = (plan: string) =>
    rig(
      { "plan.ts": `import { map, target } from "rmake";\n${setUp}\n${plan}` },
      { link: ["@duckdb/node-api", "libsql"] },
    );
  const PLAN = `export const raw = target(async () => void (await sql("drop table if exists raw; create table raw as select 1 i union select 2 union select 3")));
export const clean = target(async () => void (raw.value, await sql("drop table if exists clean; create table clean as select * from raw where i > 1")));
export const n = target(async () => (clean.value, Number((await sql("select count(*) from clean"))[0][0])));`;

  test("an edit and its undo both reach the reader", async () => {
    const p = warehouse(PLAN);
    expect((await settled(p, ONE)).ran).toEqual(["raw", "clean", "n"]);
    p.edit("plan.ts", "i > 1", "i > 2");
    expect(await settled(p, ONE)).toEqual({
      ran: ["raw", "clean", "n"],
      warnings: [expect.stringContaining("outlives runs")],
    });
    expect(await p.read("n")).toBe(1);

    p.edit("plan.ts", "i > 2", "i > 1");
    p.edit("plan.ts", 'raw where i > 1")));', 'raw where i > 1")), { effect: true });');
    expect(await settled(p, ONE)).toEqual({ ran: ["clean", "n"], warnings: [] });
    expect(await p.read("n")).toBe(2);
  });

  test("of a family that fills it, only the member that is due runs", async () => {
    const p = warehouse(`const months = [{ name: "jan", rows: 1 }, { name: "feb", rows: 2 }];
export const load = map({ month: months }, async ({ month }) => {
  await sql(\`create table if not exists t(m text, n int); delete from t where m = '\${month.name}'; insert into t values ('\${month.name}', \${month.rows})\`);
}, { id: ({ month }) => month.name });
export const total = target(async () => (load.value, Number((await sql("select sum(n) from t"))[0][0])));`);
    await settled(p, ONE);
    p.edit("plan.ts", "rows: 2", "rows: 5");
    const { ran, warnings } = await settled(p, ONE);
    expect([ran, await p.read("total")]).toEqual([["load_feb", "total"], 6]);
    expect(warnings).toContainEqual(expect.stringContaining("only those that are due"));
  });
});
