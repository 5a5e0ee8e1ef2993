// Runs the example. Arguments go to rmake: `npm start -- list`.
import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { build } from "./lib/build.ts";
import { step } from "./lib/shell.ts";

const args = process.argv.slice(2);
await build();
step(`In examples/mtcars: ${["rmake", ...args].join(" ")}`);
const rmake = spawnSync(process.execPath, [resolve("bin/rmake.cjs"), ...args], {
  cwd: "examples/mtcars",
  stdio: "inherit",
});
process.exitCode = rmake.status ?? 1;
