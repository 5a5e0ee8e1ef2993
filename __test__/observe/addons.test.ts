// Native addons, which open their files without Node.
import { execFileSync } from "node:child_process";
import sharp from "sharp";
import { expect, test } from "vitest";
import { after, build, project, targets } from "./support.ts";

const DUCKDB = `import { DuckDBInstance } from "@duckdb/node-api";
const open = () => DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", autoload_known_extensions: "false" });
const ask = async (db, sql) => (await (await db.connect()).runAndReadAll(sql)).getRowsJson();
`;
const WITH_DUCKDB = { link: ["@duckdb/node-api"] };
const TWELVE = Array.from({ length: 12 }, (_, n) => n);
const MONTHS = Object.fromEntries(TWELVE.map((n) => [`data/${n}.csv`, "n\n1\n"]));

test.each(["threads", "processes"])("DuckDB's files, patterns and copies count, on %s", async (backend) => {
  const query = (sql: string): string => `ask(await open(), "${sql}")`;
  const commands = {
    one: query("select sum(n) from 'data/a.csv'"),
    all: query("select sum(n) from 'data/*.csv'"),
    copy: query("copy (select 1 as n) to 'out.csv'"),
    ignored: `{ const db = await open(); return ignore(() => ask(db, "select sum(n) from 'data/*.csv'")); }`,
  };
  const it = project(DUCKDB + targets(commands), { "data/a.csv": "n\n1\n" }, WITH_DUCKDB);
  const args = ["--backend", backend];
  await build(it, args);
  expect(await after(it, { "data/b.csv": "n\n2\n", "out.csv": "" }, args)).toEqual(["all", "copy"]);
  expect(await after(it, { "data/a.csv": "n\n5\n" }, args)).toEqual(["all", "one"]);
  expect(await it.read("all")).toEqual([["7"]]);
});

test.each(["await open()", "shared"])("twelve members that each query a file in %s depend on that file", async (db) => {
  const it = project(
    `${DUCKDB}const shared = await open();
export const each = map({ n: [${TWELVE}] }, async ({ n }) => ask(${db}, \`select sum(n) from 'data/\${n}.csv'\`));`,
    MONTHS,
    WITH_DUCKDB,
  );
  await build(it, ["-j", "4"]);
  expect(await after(it, { "data/0.csv": "n\n2\n", "data/7.csv": "n\n2\n" })).toEqual(["each_0", "each_7"]);
});

test("a table that an earlier command loaded passes on its file", async () => {
  const it = project(
    `${DUCKDB}const db = await open();
const load = () => ask(db, "create table if not exists t as from 'a.csv'");
let isLoaded = false;
async function total() { if (!isLoaded) await load(); isLoaded = true; return ask(db, "select sum(n) from t"); }
${targets({ first: "total()", second: "total()", apart: "ask(db, 'select 1')" })}`,
    { "a.csv": "n\n1\n" },
    WITH_DUCKDB,
  );
  await build(it, ["-j", "1"]);
  expect(await after(it, { "a.csv": "n\n2\n" }, ["-j", "1"])).toEqual(["first", "second"]);
});

test("Polars' files count, eager or lazy", async () => {
  const it = project(
    `import pl from "nodejs-polars";
export const each = map({ n: [1, 2, 3] }, async ({ n }) => (await pl.scanCSV(\`data/\${n}.csv\`).collect()).toRecords());
${targets({ eager: 'pl.readCSV("data/4.csv").writeParquet("out.parquet")' })}`,
    MONTHS,
    { link: ["nodejs-polars"] },
  );
  await build(it);
  expect(await after(it, { "data/1.csv": "n\n2\n", "data/4.csv": "n\n2\n" })).toEqual(["each_1", "eager"]);
  it.remove("out.parquet");
  expect(await build(it)).toEqual(["eager"]);
});

test("a SQLite file that is only queried is an input, also when the top level opened it", async () => {
  const count = '.prepare("select count(*) as n from t").get().n';
  const it = project(
    `import Database from "libsql"; const shared = new Database("a.db");
${targets({ own: `new Database("a.db")${count}`, top: `shared${count}`, program: `String(execSync("sqlite3 a.db 'select * from t'"))` })}`,
    {},
    { link: ["libsql"] },
  );
  const sql = (text: string): unknown => execFileSync("sqlite3", [it.path("a.db"), text]);
  sql("create table t (x)");
  await build(it);
  sql("insert into t values (1)");
  expect(await build(it)).toEqual(["own", "program", "top"]);
  expect(await it.read("top")).toBe(1);
});

test("sharp's input counts, and its output is whole even if it is not awaited", async () => {
  const image = (background: string): Promise<Buffer> =>
    sharp({ create: { width: 64, height: 64, channels: 3, background } })
      .png()
      .toBuffer();
  const it = project(
    `import sharp from "sharp";
const small = target(() => void sharp("a.png").resize(1).toFile("small.png"));
export const red = target(async () => (small.value, (await sharp("small.png").raw().toBuffer())[0]));`,
    { "a.png": await image("red") },
    { link: ["sharp"] },
  );
  await build(it);
  expect(await after(it, { "a.png": await image("blue") })).toEqual(["red", "small"]);
  expect(await it.read("red")).toBe(0);
});
