// The layered plan for R's drake and targets, from conda-forge. Like rmake, they run each step in their own process.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "../scripts/lib/cache.ts";
import { run, ScriptError, step, which } from "../scripts/lib/shell.ts";
import { MODULUS, type Step } from "./layered.ts";
import type { Peer } from "./peers.ts";

/** R has its own path compiled into it, so it cannot be installed under another name and moved. */
function rscript(): string {
  const home = join(CACHE, "tools", "r");
  if (!["drake", "targets"].every((name) => existsSync(join(home, "lib/R/library", name)))) {
    if (!which("micromamba")) throw new ScriptError("this needs micromamba: see https://mamba.readthedocs.io");
    step("Installing R, drake and targets");
    const where = ["--root-prefix", join(CACHE, "tools", "mamba"), "--prefix", home];
    const from = ["--override-channels", "--channel", "conda-forge"];
    run("micromamba", ["create", "--quiet", "--yes", ...where, ...from, "r-drake", "r-targets"]);
  }
  return join(home, "bin", "Rscript");
}

const READ_STEPS = 'steps <- read.csv("steps.csv", colClasses = "character")';

function stepsFile(all: Step[]): string {
  const command = ({ inputs: [a, b], value }: Step): string => (a ? `(${a} + ${b}) %% ${MODULUS}` : String(value));
  return `name,command\n${all.map((each) => `${each.name},${command(each)}\n`).join("")}`;
}

const writeLast = (all: Step[], read: string): string =>
  `writeLines(sprintf("%.0f", ${read}(${all.at(-1)!.name})), "out/${all.at(-1)!.name}")`;

export function drake(): Peer {
  const files = (all: Step[]): Record<string, string> => ({
    "steps.csv": stepsFile(all),
    "run.R": `${READ_STEPS}
drake::make(data.frame(target = steps$name, command = steps$command), verbose = 0)
${writeLast(all, "drake::readd")}\n`,
  });
  return { name: "drake", command: [rscript(), "run.R"], state: [".drake"], files };
}

export function targets(): Peer {
  const files = (all: Step[]): Record<string, string> => ({
    "steps.csv": stepsFile(all),
    "_targets.R": `${READ_STEPS}
Map(function(name, command) targets::tar_target_raw(name, str2expression(command)), steps$name, steps$command)\n`,
    "run.R": `targets::tar_make(reporter = "silent", callr_function = NULL)\n${writeLast(all, "targets::tar_read")}\n`,
  });
  return { name: "targets", command: [rscript(), "run.R"], state: ["_targets"], files };
}
