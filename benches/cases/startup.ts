// Small runs beside the time Node takes to do nothing.
import { count, Folder, RMAKE, type Bench, type Case } from "../bench.ts";
import type { Cost } from "../measure.ts";

const PER_MODULE = 10;

function besideNode(bench: Bench, folder: Folder, terminal: boolean): { ours: Cost; versus: string; theirs: Cost } {
  const [ours, theirs] = bench.compare(
    () => folder.time(RMAKE, terminal),
    () => folder.time([process.execPath, "-e", "0"], terminal),
  );
  return { ours, versus: "`node -e 0`", theirs };
}

function built(files: Record<string, string>, name: string, expected: number, packages: string[] = []): Folder {
  const folder = new Folder(files);
  for (const each of packages) folder.link(each);
  folder.fromScratch();
  folder.expect(name, expected);
  // A plan whose files were only just written is not kept.
  folder.output(RMAKE);
  return folder;
}

export const startup: Case = (bench) => {
  const plan = `import { target } from "rmake";
const a = target(() => 1);
const b = target(() => a.value + 1);
export const c = target(() => a.value + b.value);
`;
  const folder = built({ "plan.ts": plan }, "c", 3);
  const imports = `import { DuckDBInstance } from "@duckdb/node-api";
import pl from "nodejs-polars";
import OpenAI from "openai";
export const kinds = target(() => [DuckDBInstance, pl, OpenAI].length);
`;
  const heavy = built({ "plan.ts": plan + imports }, "kinds", 3, ["@duckdb/node-api", "nodejs-polars", "openai"]);
  const goal = { atMost: 1.5 };
  return [
    { label: "3 targets, nothing to do, in a pipe", ...besideNode(bench, folder, false), goal },
    { label: "3 targets, nothing to do, on a terminal", ...besideNode(bench, folder, true), goal },
    { label: "a plan that imports DuckDB, Polars and an SDK, nothing to do", ...besideNode(bench, heavy, false), goal },
  ];
};

/** Functions that each add 1 to what the one before gives. */
function helperModule(module: number): string {
  const helper = (i: number): string => `export function step${module}_${i}(x: number): number {
  const parts: number[] = [${i === 0 ? "x" : `step${module}_${i - 1}(x)`}, 1];
  return parts.reduce((sum, part) => sum + part, 0);
}
`;
  return Array.from({ length: PER_MODULE }, (_, i) => helper(i)).join("\n");
}

export const helpers: Case = (bench) => {
  const modules = Array.from({ length: bench.size(200, 1) }, (_, module) => module);
  const top = (module: number): string => `step${module}_${PER_MODULE - 1}`;
  const plan = `import { target } from "rmake";
${modules.map((module) => `import { ${top(module)} } from "./lib/m${module}.ts";`).join("\n")}
export const total = target(() => ${modules.map((module) => `${top(module)}(0)`).join(" + ")});
`;
  const files = Object.fromEntries(modules.map((module) => [`lib/m${module}.ts`, helperModule(module)]));
  const functions = modules.length * PER_MODULE;
  const folder = built({ ...files, "plan.ts": plan }, "total", functions);
  const label = `${count(functions)} functions in ${modules.length} modules`;
  const idle = { label: `${label}, nothing to do`, ...besideNode(bench, folder, false), goal: { atMost: 1.6 } };
  let edits = 0;
  const [ours, theirs] = bench.compare(
    () => {
      folder.write("lib/m0.ts", helperModule(0).replace("[x, 1]", `[x, ${1 + ++edits}]`));
      return folder.time(RMAKE);
    },
    () => folder.time([process.execPath, "-e", "0"]),
  );
  folder.expect("total", functions + edits);
  return [idle, { label: `${label}, one edited`, ours, versus: "`node -e 0`", theirs, goal: { atMost: 4 } }];
};
