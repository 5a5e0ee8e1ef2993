// Runs every static check, or the named ones: `npm run lint -- oxlint tsc`.
import { join } from "node:path";
import { withCargo } from "./lib/cargo.ts";
import { condaFolder } from "./lib/conda.ts";
import { importsUnder, layerFaults } from "./lib/layers.ts";
import { run, runTool, ScriptError, step, which } from "./lib/shell.ts";

const CHECKS: Record<string, () => unknown> = {
  rustfmt: () => run("cargo", ["fmt", "--all", "--check"]),
  prettier: () => runTool("prettier", "prettier", ["--check", "--log-level", "warn", "."]),
  oxlint: () => runTool("oxlint", "oxlint", ["--deny-warnings"]),
  layers() {
    const faults = layerFaults(importsUnder("ts"));
    if (faults.length > 0) throw new ScriptError(faults.join("\n"));
  },
  actionlint: async () => run(which("actionlint") ?? join(await condaFolder(["actionlint"]), "bin", "actionlint"), []),
  tsc: () => runTool("typescript", "tsc", []),
  clippy: () => withCargo((cargo) => cargo("clippy", "--workspace", "--all-targets", "--", "-D", "warnings")),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS);
const unknown = names.find((name) => !Object.hasOwn(CHECKS, name));
if (unknown) throw new ScriptError(`no check is named ${unknown}; there are ${Object.keys(CHECKS).join(", ")}`);

const failed: string[] = [];
for (const name of names) {
  step(name);
  try {
    await CHECKS[name]();
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    console.error(error.message);
    failed.push(name);
  }
}
if (failed.length > 0) throw new ScriptError(`failed: ${failed.join(", ")}`);
