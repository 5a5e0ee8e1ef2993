import { type Files, type Rig, rig } from "../rig.ts";

const IMPORTS: Record<string, [string, string]> = {
  pl: ["nodejs-polars", 'import pl from "nodejs-polars";'],
  aq: ["arquero", 'import * as aq from "arquero";'],
  arrow: ["apache-arrow", 'import * as arrow from "apache-arrow";'],
  sql: [
    "@duckdb/node-api",
    `import { DuckDBInstance } from "@duckdb/node-api";
async function sql(text) {
  const database = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  return (await (await database.connect()).runAndReadAll(text)).getRowObjects();
}`,
  ],
};

/** A project with the packages that its plan uses, as `pl`, `aq`, `arrow` and DuckDB's `sql(text)`. */
export function tablePlan(body: string, files: Files = {}, link: string[] = []): Rig {
  const used = Object.keys(IMPORTS).filter((name) => new RegExp(`\\b${name}(\\.\\w|\\()`).test(body));
  const head = `import * as fs from "node:fs";
import { defineConfig, fileIn, group, map, python, report, split, target } from "rmake";
const json = (path) => JSON.parse(fs.readFileSync(fileIn(path), "utf8"));
`;
  const plan = [head, ...used.map((name) => IMPORTS[name][1]), body].join("\n");
  return rig({ "plan.ts": plan, ...files }, { link: [...used.map((name) => IMPORTS[name][0]), ...link] });
}
