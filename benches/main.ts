// `npm run bench -- [case…] [options]`: see docs/performance.md.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { dirname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { build } from "../scripts/lib/build.ts";
import { ScriptError, step } from "../scripts/lib/shell.ts";
import { ensure, program } from "../scripts/lib/system.ts";
import { Bench, type Case } from "./bench.ts";
import { calls, flood } from "./cases/calls.ts";
import { closures, loops, parallel } from "./cases/compute.ts";
import { exporting } from "./cases/export.ts";
import { folder, hashing } from "./cases/files.ts";
import { edit, million, noop, peers, r, scratch, view } from "./cases/layers.ts";
import { observing } from "./cases/observing.ts";
import { redis } from "./cases/queue.ts";
import { remote } from "./cases/remote.ts";
import { runs } from "./cases/runs.ts";
import { chain, family, fan } from "./cases/shapes.ts";
import { helpers, startup } from "./cases/startup.ts";
import { python, tables } from "./cases/tables.ts";
import { values } from "./cases/values.ts";
import { watching } from "./cases/watching.ts";
import { SCRATCH } from "./measure.ts";
import { table, type Row } from "./table.ts";

const CASES: Record<string, Case> = {
  noop,
  scratch,
  edit,
  family,
  million,
  chain,
  fan,
  startup,
  helpers,
  export: exporting,
  hashing,
  folder,
  values,
  tables,
  python,
  parallel,
  closures,
  calls,
  flood,
  loops,
  view,
  runs,
  redis,
  remote,
  observing,
  watching,
  peers,
  r,
};

function positive(flag: string, text: string): number {
  if (!(Number(text) > 0)) throw new ScriptError(`--${flag} takes a positive number, not ${text}`);
  return Number(text);
}

function machine(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${cpus()[0].model}, ${availableParallelism()} cores, ${memory}, ${process.platform}, Node ${process.versions.node}`;
}

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: "string", default: "1" },
    seconds: { type: "string", default: "4" },
    repeats: { type: "string" },
    out: { type: "string", default: "benches/results/latest" },
    release: { type: "string" },
    keep: { type: "boolean" },
    "no-build": { type: "boolean" },
  },
});
process.on("exit", () => (flags.keep ? step(`The projects are in ${SCRATCH}`) : rmSync(SCRATCH, { recursive: true })));

const names = positionals.length > 0 ? positionals : Object.keys(CASES);
const unknown = names.find((name) => !Object.hasOwn(CASES, name));
if (unknown) throw new ScriptError(`no case is named ${unknown}; there are ${Object.keys(CASES).join(", ")}`);
const bench = new Bench({
  scale: positive("scale", flags.scale),
  seconds: positive("seconds", flags.seconds),
  release: flags.release && resolve(flags.release),
  repeats: flags.repeats === undefined ? undefined : positive("repeats", flags.repeats),
});

ensure([program("time"), program("script", "bsdutils")]);
if (!flags["no-build"]) await build();
mkdirSync(dirname(flags.out), { recursive: true });

const rows: Row[] = [];
for (const name of names) {
  step(name);
  try {
    rows.push(...(await CASES[name](bench)));
  } catch (error) {
    console.error(error instanceof ScriptError ? error.message : error);
    rows.push({ label: name, finding: "failed", wanted: "", met: false });
    process.exitCode = 1;
  }
  // Written after each case, so that an interrupted run keeps what it measured.
  writeFileSync(`${flags.out}.json`, `${JSON.stringify({ machine: machine(), ...bench.settings, rows }, null, 2)}\n`);
  writeFileSync(`${flags.out}.md`, `${machine()}\n\n${table(rows)}\n`);
}
console.log(`${machine()}\n\n${table(rows)}`);
