import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { failureOf, plan } from "../backends/plans.ts";
import { rig } from "../rig.ts";
import { queued, QUICK, type Scheduler, testScheduler } from "./scheduler.ts";

const slurm: Scheduler = {
  name: "slurm",
  variable: "SLURM_CONF",
  list: ["squeue", "--noheader", "--format=%i"],
  cancel: "scancel",
  cores: "SLURM_CPUS_PER_TASK",
  impossible: { partition: "nowhere" },
};

testScheduler(slurm);

test("an edited template applies, and a job that is cancelled before it starts is a failure", async () => {
  const project = rig(plan("export const held = target(() => 1, { timeout: 60 });", QUICK));
  await project.run(["template", "slurm"]);
  project.edit("slurm.tmpl", "#SBATCH --no-requeue", "#SBATCH --hold");
  const live = project.start(["--backend", "slurm", "--template", "slurm.tmpl", "--json"]);
  await live.waitFor(() => queued(slurm).length === 1);
  expect(execFileSync("squeue", ["--noheader", "--format=%T %l"], { encoding: "utf8" })).toBe("PENDING 2:00\n");
  execFileSync("scancel", queued(slurm));
  await live.done;
  expect(failureOf(live.events, "held").error.message).toMatch(/^Slurm job \d+ was cancelled/);
});
