import { execFileSync } from "node:child_process";
import { describe, expect, onTestFinished, test } from "vitest";
import { failureOf, messagesOf, notedPids, notePid, plan, untilNotedEnd, untilSubmitted } from "../backends/plans.ts";
import { made, type Rig, rig, until } from "../rig.ts";
import { queued, QUICK, type Scheduler, testScheduler } from "./scheduler.ts";

function ask(program: string, ...args: string[]): string {
  return execFileSync(program, args, { encoding: "utf8" }).trim();
}

/** A project whose target `slow` notes its process and waits at the gate. */
function gated(config: object = QUICK, options: string = "{}"): Rig {
  const project = rig();
  const command = `ignore(() => { ${notePid(project)} ${project.gate().code} }); return 1;`;
  project.write(
    plan(`import { ignore } from "rmake"; export const slow = target(() => { ${command} }, ${options});`, config),
  );
  return project;
}

const slurm: Scheduler = {
  name: "slurm",
  variable: "SLURM_CONF",
  list: ["squeue", "--noheader", "--format=%i"],
  cancel: "scancel",
  cores: "SLURM_CPUS_PER_TASK",
  allowOneJob: () => {
    const limit = (jobs: number): string =>
      ask("sacctmgr", "-i", "modify", "qos", "normal", "set", `MaxSubmitJobsPerUser=${jobs}`);
    limit(1);
    onTestFinished(() => void limit(-1));
  },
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

test("the user's variables neither hide a job nor beat its directives, and still give defaults", async () => {
  const project = gated(QUICK, "{ timeout: 600 }");
  Object.assign(project.env, { SQUEUE_ACCOUNT: "other", SQUEUE_PARTITION: "other", SCANCEL_PARTITION: "other" });
  Object.assign(project.env, { SBATCH_TIMELIMIT: "1", SBATCH_JOB_NAME: "mine", SBATCH_MEM_PER_NODE: "100M" });
  const live = project.start(["--backend", "slurm", "--json"]);
  await project.gate().reached();
  expect(ask("squeue", "--noheader", "--format=%l %m %j")).toMatch(/^11:00 100M rm\w{8}_slow$/);
  // Only a listing that shows the job can tell how it ended.
  ask("scancel", ...queued(slurm));
  await live.done;
  expect(failureOf(live.events, "slow").error.message).toContain("was cancelled and left no result");
});

test("a submission that times out is found if it was accepted, and is not made twice", async () => {
  const project = gated();
  // The controller takes the request when it goes on, after `sbatch` has given up.
  const controller = Number(project.text(`${process.env.SLURM_CONF}/../slurmctld.pid`));
  project.write("slurm.conf", `${project.text(process.env.SLURM_CONF!)}MessageTimeout=2\n`);
  process.kill(controller, "SIGSTOP");
  onTestFinished(() => void process.kill(controller, "SIGCONT"));
  const live = project.start(["--backend", "slurm", "--json"], { env: { SLURM_CONF: project.path("slurm.conf") } });
  await live.waitFor("waiting to submit again");
  process.kill(controller, "SIGCONT");
  await live.waitFor(() => notedPids(project).length > 0);
  await untilSubmitted(project);
  expect(queued(slurm)).toHaveLength(1);
  project.gate().open();
  await live.done;
  expect([made(live.events).built, notedPids(project).length]).toEqual([["slow"], 1]);
});

describe("on another cluster", () => {
  const remoteJobs = (): string[] => queued({ ...slurm, list: [...slurm.list, "--clusters=remote"] });

  /** Queues someone else's job on this cluster, under the id that the other cluster will give next. */
  function stranger(): string {
    const hold = (...flags: string[]): number => parseInt(ask("sbatch", "--parsable", "--hold", ...flags, "--wrap=:"));
    const skip = (...flags: string[]): number => {
      const id = hold(...flags);
      ask("scancel", ...flags, `${id}`);
      return id;
    };
    let [here, there] = [skip(), skip("--clusters=remote")];
    while (here !== there) [here, there] = here < there ? [skip(), there] : [here, skip("--clusters=remote")];
    return `${hold()}`;
  }

  const replaced = (flag: string[]): object => ({
    batch: { ...QUICK.batch, status: ["squeue", "-h", "-o%i", ...flag], cancel: ["scancel", ...flag] },
  });

  test.each([
    ["its own commands", QUICK],
    ["replaced commands", replaced(["--clusters={{ cluster }}"])],
    ["replaced commands that ask this cluster", replaced([])],
  ])("Ctrl-C ends the job there and spares one of the same id here, with %s", async (_, config) => {
    const id = stranger();
    const project = gated(config);
    const live = project.start(["--backend", "slurm"], { env: { SBATCH_CLUSTERS: "remote" } });
    await project.gate().reached();
    expect(remoteJobs()).toEqual([id]);
    expect((await live.killGroup("SIGINT")).code).toBe(130);
    await untilNotedEnd(project);
    await until(() => remoteJobs().length === 0);
    expect(queued(slurm)).toEqual([id]);
    ask("scancel", id);
  });

  test("a killed run's job is found there", async () => {
    const project = gated();
    project.env.SBATCH_CLUSTERS = "remote";
    const killed = project.start(["--backend", "slurm"]);
    await project.gate().reached();
    await untilSubmitted(project);
    await killed.killGroup();
    const live = project.start(["--backend", "slurm", "--json"]);
    await live.waitFor("Collecting slow");
    project.gate().open();
    await live.done;
    expect([made(live.events).built, notedPids(project).length]).toEqual([["slow"], 1]);
    expect(messagesOf(live.events)).not.toContain("does not tell");
  });
});
