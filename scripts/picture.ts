// Runs docs/images/run.plan.ts in a pseudo-terminal, and draws the screen into docs/images/run.svg.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Terminal } from "../__test__/ui/terminal.ts";
import { screenToSvg } from "./picture/svg.ts";

const cwd = mkdtempSync(join(tmpdir(), "rmake-picture-"));
const env = { PATH: process.env.PATH, TERM: "xterm-256color", NODE: process.execPath, BIN: resolve("bin/rmake.cjs") };
// A build, an edit, and the run that follows it.
const SESSION = `
  rmake() { printf '\\033[2m$\\033[0m rmake\\n'; "$NODE" "$BIN" -j 2; }
  "$NODE" "$BIN" -q
  sed -i.old 's/Math.random() < 0.5/Math.random() >= 0.5/' plan.ts
  rmake
  printf '\\n\\033[2m$ # after an edit to pValue()\\033[0m\\n'
  sed -i.old 's/length: 999/length: 1199/' plan.ts
  rmake`;

writeFileSync(join(cwd, "plan.ts"), readFileSync("docs/images/run.plan.ts"));
const terminal = new Terminal(["sh", "-ec", SESSION], { cwd, env, columns: 84, rows: 60 });
try {
  await terminal.waitFor(/after an edit[^]*Building.* [6-9]\/[^]*#1 .* [2-8]\d%[^]*#2 .* [2-8]\d%/);
  writeFileSync("docs/images/run.svg", screenToSvg(terminal.screen, "rmake in a terminal"));
  await terminal.done;
} finally {
  await terminal.dispose();
  rmSync(cwd, { recursive: true });
}
