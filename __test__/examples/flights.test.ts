import * as fs from "node:fs";
import pl from "nodejs-polars";
import readExcelFile from "read-excel-file/node";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, visit } from "../browser.ts";
import { builds } from "../plan.ts";
import { CHECKOUT, rig } from "../rig.ts";

const link = ["@duckdb/node-api", "@observablehq/plot", "nodejs-polars", "vega-datasets", "write-excel-file"];
const project = rig({}, { link, env: { PYTHONDONTWRITEBYTECODE: undefined } });
afterAll(() => project.dispose());

let first: string[];
beforeAll(async () => {
  expect((await project.json(["init", "flights"])).packages).toEqual(link);
  first = await builds(project);
});

/** Every value's hash, and what the files hold. */
async function results(...store: string[]) {
  const { stdout } = await project.run(["manifest", ...store]);
  const hashes = stdout.split("\n").map((line) => line.replace(/,.*,/, " "));
  return [hashes, await readExcelFile(project.path("out/flights.xlsx")), project.text("out/report.html")];
}

/** The families and targets that an edit reran, and the months among them. It also compares with a build from scratch. */
async function reran(): Promise<string[]> {
  const built = await builds(project);
  expect(await builds(project)).toEqual([]);
  const updated = await results();
  fs.renameSync(project.path("out"), project.path("../out"));
  await builds(project, "--store", "../scratch");
  expect(await results("--store", "../scratch")).toEqual(updated);
  for (const folder of ["../scratch", "out"]) project.remove(folder);
  fs.renameSync(project.path("../out"), project.path("out"));
  return [...new Set(built.map((name) => name.replace(/^(delay|model)_.*/, "$1")))];
}

test("it needs no marker and no format, and its page shows each airport in a browser", async () => {
  expect(project.text("plan.ts") + project.text("database.ts")).not.toMatch(/fileIn|fileOut|format:/);
  expect(first).toEqual(expect.arrayContaining(["month_2001-01", "model_hour_1000", "delay_ORD"]));
  expect(await builds(project)).toEqual([]);
  for (const { low, mean, high } of await project.read<Record<string, number>[]>("delay")) {
    expect(low < mean && mean < high).toBe(true);
  }
  const browser = await launchBrowser();
  try {
    const { page, problems, requests } = await visit(browser, project.path("out/report.html"));
    expect(await page.title()).toBe("Where flights run late");
    expect(await page.locator("svg circle").count()).toBe(8);
    expect(await page.locator("tbody tr").count()).toBe(8 + 9);
    await page.setViewportSize({ width: 360, height: 640 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    expect({ problems, requests }).toEqual({ problems: [], requests: [] });
  } finally {
    await browser.close();
  }
});

const months = (names: string[]) => names.filter((name) => name.startsWith("month_"));

test("a new month is the only one that is read", async () => {
  const all = pl.readParquet(`${CHECKOUT}/node_modules/vega-datasets/data/flights-3m.parquet`);
  all.filter(pl.col("date").dt.month().eq(4)).writeParquet(project.path("data/2001-04.parquet"));
  const names = await reran();
  expect(months(names)).toEqual(["month_2001-04"]);
  expect(names).toEqual(expect.arrayContaining(["busiest", "model", "delay", "workbook", "summary"]));
});

test("so is a corrected one, and only the airport that it touches is resampled", async () => {
  const file = project.path("data/2001-02.parquet");
  const [delay, isLate] = [pl.col("delay"), pl.col("origin").eq(pl.lit("ORD"))];
  const before = await project.json(["history", "delay_ATL"]);
  pl.readParquet(file)
    .withColumns(pl.when(isLate).then(delay.mul(2)).otherwise(delay).alias("delay"))
    .writeParquet(file);
  const names = await reran();
  expect([months(names), names.includes("delay")]).toEqual([["month_2001-02"], true]);
  expect(await project.json(["history", "delay_ATL"])).toEqual(before);
});

test("an edit of the SQL reads every month again, and one that changes no row stops there", async () => {
  project.edit("hourly.sql", "and 600", "and 300");
  expect(months(await reran())).toHaveLength(4);
  project.edit("hourly.sql", "group by all", "group by 1, 2, 3, 4");
  expect(await builds(project)).toEqual(["01", "02", "03", "04"].map((month) => `month_2001-${month}`));
});

test("an edit of Python's helper reruns what came through Python", async () => {
  project.edit("resampling.py", "0.95", "0.80");
  expect(await reran()).toEqual(["airports", "delay", "summary", "workbook"]);
});

test("another value of its parameter reruns only the models, and shows in its metric", async () => {
  const [{ id }] = await project.json(["runs"]);
  const built = await builds(project, "--set", "days=7");
  expect(built.filter((name) => !name.startsWith("model_"))).toEqual([
    "bestError",
    "ranking",
    "sets",
    "summary",
    "workbook",
  ]);
  const { params, metrics, values } = await project.json(["diff", String(id), "sets"]);
  expect(params).toEqual([{ name: "days", from: 14, to: 7 }]);
  expect(metrics).toEqual([
    { name: "bestError", from: expect.any(Number), to: await project.read("bestError"), change: expect.any(Number) },
  ]);
  const [train, test] = values[0].fields.map(({ table }: { table: Record<string, number> }) => table);
  expect([train.added > 0, train.added]).toEqual([true, test.removed]);
  expect((await project.make()).built).toEqual([]);
});
