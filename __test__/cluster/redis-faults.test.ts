import { expect, test } from "vitest";
import {
  expectLateErrorCounts,
  failureOf,
  isRunning,
  messagesOf,
  notedPids,
  notePid,
  plan,
  untilNotedEnd,
} from "../backends/plans.ts";
import { type Live, made, type Rig, rig, until } from "../rig.ts";
import { RedisServer } from "./redis-server.ts";

interface Scene {
  server: RedisServer;
  project: Rig;
  worker: Live;
  run: Live;
}

/** A run whose target `slow` has noted its process and blocks a worker's thread at the gate. */
async function midJob(config: object = {}): Promise<Scene> {
  const server = await RedisServer.start();
  const project = rig();
  const body = `
    export const slow = target(() => { ${notePid(project)} ${project.gate().code} return new Uint8Array(2_000_000).fill(7); });
    export const after = target(() => slow.value[0]);`;
  project.write(plan(body, config));
  const worker = await server.worker(project);
  const run = project.start([...server.flags, "--json"]);
  await project.gate().reached();
  return { server, project, worker, run };
}

async function expectBuiltOnce({ project, run }: Scene, starts: number): Promise<void> {
  project.gate().open();
  expect((await run.done).code).toBe(0);
  expect(made(run.events).built).toEqual(["after", "slow"]);
  expect(notedPids(project)).toHaveLength(starts);
  expect(await project.read("after")).toBe(7);
}

test.each([
  ["SIGKILL", "stopped answering"],
  ["SIGTERM", "left"],
] as const)("after %s to a worker, its target moves to another without using a retry", async (signal, words) => {
  const scene = await midJob();
  await scene.server.worker(scene.project);
  await scene.worker.kill(signal);
  await scene.run.waitFor(() => notedPids(scene.project).length === 2);
  await until(() => !isRunning(notedPids(scene.project)[0]));
  await expectBuiltOnce(scene, 2);
  expect(messagesOf(scene.run.events)).toContain(`${words} while it had slow`);
});

test("a blocked command outlasts every time limit of the queue, and a frozen worker's late result is dropped", async () => {
  const blocked = await midJob();
  await blocked.server.worker(blocked.project);

  // Giving up on the frozen worker takes as long as any limit, so it is the clock for the blocked command too.
  const frozen = await midJob();
  await frozen.server.worker(frozen.project);
  frozen.worker.child.kill("SIGSTOP");
  await frozen.run.waitFor(() => notedPids(frozen.project).length === 2);
  frozen.project.gate().open();
  frozen.worker.child.kill("SIGCONT");

  await expectBuiltOnce(frozen, 2);
  await expectBuiltOnce(blocked, 1);
});

test("a result that was finished while Redis was down survives its restart", async () => {
  const scene = await midJob();
  await scene.server.kill();
  await scene.run.waitFor("Lost Redis");
  scene.project.gate().open();
  await scene.worker.waitFor("Built slow");
  await scene.server.resume();
  await expectBuiltOnce(scene, 1);
  expect(messagesOf(scene.run.events)).toContain("is back");
});

test("a command that has lost its lock, as in an outage, is not run again while its worker lives", async () => {
  const scene = await midJob();
  const { server, project } = scene;
  await server.worker(project);
  const lock = server.ask("KEYS", "*:lock");
  server.ask("DEL", lock);
  await until(() => server.ask("EXISTS", lock.replace(/:lock$/, "")) === "0");
  await expectBuiltOnce(scene, 1);
});

test("a job that waited in a server that restarts is added again", async () => {
  const server = await RedisServer.start();
  const project = rig(plan("export const one = target(() => 1);"));
  const run = project.start([...server.flags, "--json"]);
  await run.waitFor("No worker serves");
  await server.kill();
  await server.resume();
  await server.worker(project);
  await run.done;
  expect(made(run.events).built).toEqual(["one"]);
});

test("a target that loses three workers fails", async () => {
  const { server, project, worker, run } = await midJob();
  await worker.kill("SIGTERM");
  for (const starts of [2, 3]) {
    const next = await server.worker(project);
    await run.waitFor(() => notedPids(project).length === starts);
    await next.kill("SIGTERM");
  }
  await run.done;
  expect(failureOf(run.events, "slow").error.message).toContain("3 workers in a row");
});

test("a run gives up on a server that stays down", async () => {
  const { server, run } = await midJob({ redisTimeout: 1 });
  await server.kill();
  const { code, stdout, stderr } = await run.done;
  expect(stdout + stderr).toContain("Gave up on Redis");
  expect(code).toBe(2);
});

test("Ctrl-C stops the job, and the worker serves the next run", async () => {
  const scene = await midJob();
  expect((await scene.run.killGroup("SIGINT")).code).toBe(130);
  await untilNotedEnd(scene.project);
  await expectBuiltOnce({ ...scene, run: scene.project.start([...scene.server.flags, "--json"]) }, 2);
});

test("the job of a killed run ends before the next run starts it again", async () => {
  const scene = await midJob();
  await scene.server.worker(scene.project);
  await scene.run.killGroup();
  const run = scene.project.start([...scene.server.flags, "--json"]);
  await run.waitFor(() => notedPids(scene.project).length === 2);
  expect(notedPids(scene.project).map(isRunning)).toEqual([false, true]);
  await expectBuiltOnce({ ...scene, run }, 2);
});

test("a worker stops the job of a killed run by itself", async () => {
  const { project, worker, run } = await midJob();
  await run.killGroup();
  await worker.waitFor("Stopped slow");
  expect(notedPids(project).map(isRunning)).toEqual([false]);
});

test("an error in work that a command left behind reaches the run", async () => {
  const server = await RedisServer.start();
  await expectLateErrorCounts(async (project) => {
    await server.worker(project);
    return project.start([...server.flags, "--json"]);
  });
});

test("a native crash fails its target and spares the worker", async () => {
  const server = await RedisServer.start();
  const project = rig(
    plan(`
      export const crash = target(() => { process.kill(process.pid, "SIGSEGV"); for (;;); }, { priority: 1 });
      export const sound = target(() => 1);`),
  );
  await server.worker(project);
  const events = await project.events([...server.flags, "-k"]);
  expect(failureOf(events, "crash").error.kind).toBe("crash");
  expect(made(events).built).toEqual(["sound"]);
});
