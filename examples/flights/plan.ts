// Where and when do flights run late, and how well can that be foretold?
//
// Needs: npm install @duckdb/node-api @observablehq/plot nodejs-polars vega-datasets write-excel-file
// It also needs Python 3, with no packages. On Node 20, npm leaves out Polars' binary: install that by name too, as in
// nodejs-polars-linux-x64-gnu.
// Data: flights of 2001, from the U.S. Bureau of Transportation Statistics, by way of vega-datasets.
import { mkdirSync } from "node:fs";
import pl from "nodejs-polars";
import { cross, defineConfig, glob, group, map, param, python, report, target } from "rmake";
import writeExcelFile from "write-excel-file/node";
import { query, writeSample } from "./database.ts";
import { errorOf, fit } from "./model.ts";

export const settings = { airports: 8, resamples: 1000 };

// The first load of this plan puts three months into data/. Add a file there, or correct one, and only that month is read again.
await writeSample("data", [1, 2, 3]);
export const files = target(() => glob("data/*.parquet"));

// One member for each file, such as month_2001-01. Its value is a Polars frame.
export const month = map({ file: files }, ({ file }) => query("hourly.sql", { file }), {
  id: ({ file }) => file.slice("data/".length, -".parquet".length),
});

// This query finds the files by itself, with a pattern.
export const busiest = target(() => query("busiest.sql", { airports: settings.airports }));

export const hours = target(() => pl.concat(month.value).join(busiest.value, { on: "origin", how: "semi" }));

// The last days are held back, to test the models on. Try `rmake --set days=7`, and then `rmake diff 1 ranking`.
const days = param("days", 14, { about: "how many days the models are tested on" });
export const sets = target(() => {
  const isRecent = pl.col("day").gt(pl.col("day").max().sub(days));
  return { train: hours.value.filter(isRecent.not()), test: hours.value.filter(isRecent) };
});

// A grid of nine models, from model_origin_0 to model_weekday_10000.
export const model = cross({ by: ["origin", "hour", "weekday"], shrink: [0, 1000, 10_000] }, ({ by, shrink }) => ({
  by,
  shrink,
  error: errorOf(fit(sets.value.train, by, shrink), sets.value.test),
}));
export const ranking = target(() => model.value.sort((a, b) => a.error - b.error));
export const bestError = target(() => ranking.value[0].error, { metric: true });

// One member for each airport, such as delay_ORD. Python's `random` is seeded from the member's name.
export const delay = map({ rows: group(hours, "origin") }, async ({ rows }) => ({
  airport: rows.getColumn("origin").get(0) as string,
  ...(await python<{ flights: number; mean: number; low: number; high: number }>(
    "delays.py",
    "summarise",
    rows.select("day", "flights", "minutes").toRecords(),
    settings.resamples,
  )),
}));
export const airports = target(() => delay.value.sort((a, b) => b.mean - a.mean));

export const workbook = target(async () => {
  const sheet = (name: string, rows: object[]) => ({
    sheet: name,
    data: [Object.keys(rows[0]), ...rows.map(Object.values)],
  });
  mkdirSync("out", { recursive: true });
  await writeExcelFile([sheet("Airports", airports.value), sheet("Models", ranking.value)]).toFile("out/flights.xlsx");
});

export const summary = report("report.md", "out/report.html");

export default defineConfig({ seed: 2001 });
