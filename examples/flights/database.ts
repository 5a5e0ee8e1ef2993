import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { DuckDBInstance, type DuckDBValue } from "@duckdb/node-api";
import pl from "nodejs-polars";

async function run(sql: string, values: Record<string, DuckDBValue>) {
  const database = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  try {
    return await (await database.connect()).runAndReadAll(sql, values);
  } finally {
    database.closeSync();
  }
}

/** The result of the query in a file. */
export async function query(file: string, values: Record<string, DuckDBValue>): Promise<pl.DataFrame> {
  return pl.DataFrame((await run(readFileSync(file, "utf8"), values)).getColumnsObjectJS());
}

/** Fills a folder with a Parquet file for each of these months, unless it is there. From then on it is yours. */
export async function writeSample(folder: string, months: number[]): Promise<void> {
  if (existsSync(folder)) return;
  const all = join(createRequire(import.meta.url).resolve("vega-datasets"), "../../data/flights-3m.parquet");
  mkdirSync(`${folder}.draft`, { recursive: true });
  for (const month of months) {
    const file = `${folder}.draft/2001-${String(month).padStart(2, "0")}.parquet`;
    await run(`copy (from read_parquet($all) where month(date) = $month) to '${file}'`, { all, month });
  }
  renameSync(`${folder}.draft`, folder);
}
