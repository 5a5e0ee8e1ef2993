// What must hold on every batch scheduler. Each has one test file, so a test has its queue to itself.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { afterEach, beforeAll, expect, test } from "vitest";
import {
  expectSameAsLocal,
  failureOf,
  isRunning,
  messagesOf,
  notedPids,
  notePid,
  plan,
  sample,
  untilNotedEnd,
  untilSubmitted,
} from "../backends/plans.ts";
import { made, type Rig, rig, until } from "../rig.ts";
import { leakingFiles, leaks, RedisServer } from "./redis-server.ts";

/** A scheduler that `npm run test:cluster` has started. */
export interface Scheduler {
  name: "slurm" | "sge";
  /** Leads clients to the private cluster. */
  variable: string;
  /** Prints a line that starts with the id for each job in the queue. */
  list: string[];
  cancel: string;
  /** The variable that holds a job's number of cores. */
  cores: string;
  /** Limits the user to one job in the queue, until the test ends. */
  allowOneJob(): void;
  /** Resources that no machine has. */
  impossible: Record<string, string>;
}

/** A local file system needs no patience. */
export const QUICK = { batch: { poll: 0.5, latency: 0.5 } };

/** The ids of the jobs that wait or run. */
export function queued({ list: [program, ...args] }: Scheduler): string[] {
  return execFileSync(program, args, { encoding: "utf8" }).match(/(?<=^\s*)\d+/gm) ?? [];
}

/** Declares the tests. */
export function testScheduler(scheduler: Scheduler): void {
  const backend = ["--backend", scheduler.name];
  const emptyQueue = (): Promise<unknown> => until(() => queued(scheduler).length === 0);
  const cancelAll = (): unknown => execFileSync(scheduler.cancel, queued(scheduler));

  /** A project whose target `slow` prints a line, notes its process and waits at the gate. */
  const gated = (options: string = "{}"): Rig => {
    const project = rig();
    // The gate's file appears while the command runs, so as an input it would outdate a killed run's result.
    const command = `console.log("half way"); ignore(() => { ${notePid(project)} ${project.gate().code} }); return "first";`;
    project.write(
      plan(`import { ignore } from "rmake"; export const slow = target(() => { ${command} }, ${options});`, QUICK),
    );
    return project;
  };

  const killMidJob = async (project: Rig): Promise<void> => {
    const live = project.start(backend);
    await project.gate().reached();
    await untilSubmitted(project);
    await live.killGroup();
  };

  beforeAll(() => {
    // Without it these tests would submit to, and cancel on, whatever cluster the machine belongs to.
    if (!process.env[scheduler.variable]?.startsWith("/tmp/rmake-cluster-"))
      throw new Error("Use `npm run test:cluster`.");
  });

  afterEach(emptyQueue);

  test("gives the values and fingerprints of a local run, and leaves no job folder", async () => {
    const project = rig(sample());
    expect((await project.make(backend)).failed).toEqual([]);
    expect(readdirSync(project.path(".rmake"), { recursive: true }).filter((file) => file.includes("job.sh"))).toEqual(
      [],
    );
    await expectSameAsLocal(project);
  });

  test("passes cores, the environment and files, under awkward names", async () => {
    const folder = "it's 100%j $HOME";
    const { "plan.ts": source } = plan(`
      import { ignore } from "rmake";
      const cores = () => ignore(() => process.env.${scheduler.cores} ?? "none");
      const wide = target(() => fs.writeFileSync(fileOut("out.txt"), cores() + process.env.UNIT), { name: "1 wide/one", cores: 2 });
      export const home = target(() => [fs.readFileSync(fileIn("out.txt"), "utf8"), cores()], { local: true });`);
    const project = rig({ [`${folder}/plan.ts`]: source }, { env: { UNIT: " cores" } });
    expect((await project.make([...backend, "-j", "2"], { cwd: folder })).built).toEqual(["1 wide/one", "home"]);
    expect(await project.read("home", { cwd: folder })).toEqual(["2 cores", "none"]);
  });

  test("the variables that it sets for a job do not count, and do not replace the user's", async () => {
    const body = `
      export const direct = target(() => [process.env.SLURM_JOB_ID ?? process.env.JOB_ID, process.env.TMPDIR]);
      export const gpu = target(() => [process.env.CUDA_VISIBLE_DEVICES, process.env.HOSTNAME]);
      export const computed = target(() => ["SLURM_JOB_ID", "JOB_ID", "TMPDIR"].map((name) => process.env[name]));
      export const own = target(() => process.env.ENVIRONMENT + " " + process.env.QUEUE);`;
    const project = rig(plan(body), { env: { ENVIRONMENT: "staging", QUEUE: "mail", HOSTNAME: undefined } });
    expect((await project.make([...backend, "-j", "4"])).built).toEqual(["computed", "direct", "gpu", "own"]);
    expect((await project.read<string[]>("direct"))[0]).toMatch(/^\d+$/);
    expect(await project.read("own")).toBe("staging mail");
    const env = { CUDA_VISIBLE_DEVICES: "1", TMPDIR: project.outside, ENVIRONMENT: "live" };
    expect((await project.make([], { env })).built).toEqual(["own"]);
  });

  test("keeps at most `jobs` in the queue, and Ctrl-C cancels them", async () => {
    const project = rig();
    project.write(
      plan(`export const slow = map({ n: [1, 2, 3, 4, 5] }, () => { ${notePid(project)} ${project.gate().code} });`),
    );
    const live = project.start([...backend, "-j", "3"]);
    await live.waitFor(() => notedPids(project).length === 3);
    expect(queued(scheduler)).toHaveLength(3);
    expect((await live.killGroup("SIGINT")).code).toBe(130);
    await untilNotedEnd(project);
  });

  test("a refused job and a command's error are failures of their targets", async () => {
    const body = `
      export const greedy = target(() => 1, { resources: ${JSON.stringify(scheduler.impossible)} });
      export const wrong = target(() => { console.log("so far so good"); throw new Error("no data"); });`;
    const events = await rig(plan(body)).events([...backend, "-k"]);
    expect(failureOf(events, "greedy").error).toMatchObject({
      kind: "job",
      message: expect.stringContaining("refused the job"),
    });
    expect(failureOf(events, "wrong")).toMatchObject({
      error: { kind: "error", message: expect.stringContaining("no data") },
      output: "so far so good\n",
    });
  });

  test("at the limit on jobs it waits and submits again, without using a retry", async () => {
    scheduler.allowOneJob();
    const project = rig();
    project.write(plan(`export const each = map({ n: [1, 2] }, () => { ${project.gate().code} });`, QUICK));
    const live = project.start([...backend, "-j", "2", "--json"]);
    await live.waitFor("waiting to submit again");
    project.gate().open();
    await live.done;
    expect(made(live.events)).toMatchObject({ built: ["each_1", "each_2"], failed: [] });
  });

  test("a cancelled job is retried, then fails with its log", async () => {
    const project = gated("{ retries: 1 }");
    const live = project.start([...backend, "--json"]);
    for (const attempt of [1, 2]) {
      // The scheduler's own line about the first cancellation is output too.
      const said = (): string => live.events.map((event) => (event.type === "output" ? event.text : "")).join("");
      await live.waitFor(() => said().split("half way").length > attempt);
      await live.waitFor(() => notedPids(project).length === attempt);
      cancelAll();
      await live.waitForEvent(attempt === 1 ? "retry" : "failed");
    }
    expect((await live.done).code).toBe(1);
    const { error, output } = failureOf(live.events, "slow");
    expect(error).toMatchObject({ kind: "job", message: expect.stringContaining("was cancelled") });
    expect(output).toContain("half way");
    expect(project.text(error.message.split("Its log is ")[1])).toContain("half way");
  });

  test.each(["finished", "running"])("the next run collects the %s job of a killed one", async (state) => {
    const project = gated();
    await killMidJob(project);
    if (state === "finished") await (project.gate().open(), emptyQueue());
    const live = project.start([...backend, "--json"]);
    await live.waitFor("Collecting slow");
    project.gate().open();
    await live.done;
    expect(await project.read("slow")).toBe("first");
    expect(notedPids(project)).toHaveLength(1);
  });

  test.each([scheduler.name, "threads"])("the next run on %s cancels a job that is out of date", async (next) => {
    const project = gated();
    await killMidJob(project);
    project.write(plan(`export const slow = target(() => "second");`, QUICK));
    expect(messagesOf(await project.events(["--backend", next]))).toContain("Cancelled 1 job");
    expect(await project.read("slow")).toBe("second");
    await untilNotedEnd(project);
  });

  test("launches workers for the Redis queue, replaces one that ends, and ends them all", async () => {
    const server = await RedisServer.start();
    const project = gated();
    const live = project.start([...server.flags, "--launch", scheduler.name, "-j", "2", "--json", "--log", "run.log"]);
    await project.gate().reached();
    await live.waitFor(() => server.ask("SCARD", "rmake:2:default:workers") === "2");
    expect(queued(scheduler)).toHaveLength(2);
    expect(leakingFiles(project)).toEqual([]);

    // The run has seen a worker once it gives it a job, which is only certain for the one at the gate.
    cancelAll();
    await live.waitFor(() => notedPids(project).length === 2);
    project.gate().open();
    const { code, stdout, stderr } = await live.done;
    expect([code, made(live.events).built, leaks(stdout + stderr)]).toEqual([0, ["slow"], false]);
    await emptyQueue();
    expect(notedPids(project).filter(isRunning)).toEqual([]);
  });

  test("a run whose workers cannot be launched says why", async () => {
    const server = await RedisServer.start();
    const project = rig(plan("export const one = target(() => 1);", { resources: scheduler.impossible }));
    const { code, stderr } = await project.run([...server.flags, "--launch", scheduler.name]);
    expect(stderr).toMatch(/No launched worker could start.*refused the job/);
    expect(code).toBe(2);
  });
}
