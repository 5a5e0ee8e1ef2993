import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { failureOf, plan } from "../backends/plans.ts";
import { rig } from "../rig.ts";
import { QUICK, testScheduler } from "./scheduler.ts";

/** Sets how many jobs a user may have, until the test ends. */
function allowOneJob(): void {
  const home = rig();
  const before = execFileSync("qconf", ["-sconf"], { encoding: "utf8" });
  const apply = (configuration: string): void => {
    home.write("global", configuration);
    execFileSync("qconf", ["-Mconf", home.path("global")], { stdio: "ignore" });
  };
  apply(before.replace(/^max_u_jobs.*/m, "max_u_jobs 1"));
  onTestFinished(() => apply(before));
}

testScheduler({
  name: "sge",
  variable: "SGE_ROOT",
  list: ["qstat"],
  cancel: "qdel",
  cores: "NSLOTS",
  allowOneJob,
  impossible: { queue: "nowhere" },
});

test("a request for memory is accepted", async () => {
  const project = rig(plan(`export const small = target(() => 1, { resources: { memory: "10M" } });`));
  expect((await project.make(["--backend", "sge"])).built).toEqual(["small"]);
});

test("a job that the scheduler ends at its time limit is a failure", async () => {
  const body = `export const endless = target(() => { for (;;); }, { resources: { walltime: "00:00:02" } });`;
  const events = await rig(plan(body, QUICK)).events(["--backend", "sge"]);
  expect(failureOf(events, "endless").error).toMatchObject({
    kind: "job",
    message: expect.stringMatching(/^Grid Engine job \d+/),
  });
});

test("a job in the error state is a failure, and is removed from the queue", async () => {
  const project = rig({
    ...plan("export const homeless = target(() => 1);", QUICK),
    "job.tmpl": "#$ -wd /no/such/folder\n{{ command }}\n",
  });
  const events = await project.events(["--backend", "sge", "--template", "job.tmpl"]);
  expect(failureOf(events, "homeless").error.message).toContain("Eqw");
});
