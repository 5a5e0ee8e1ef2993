import { expect, test } from "vitest";
import { made, type Rig, rig } from "../rig.ts";
import {
  expectLateErrorCounts,
  expectSameAsLocal,
  failureOf,
  isRunning,
  notedPids,
  notePid,
  plan,
  sample,
  untilNotedEnd,
} from "./plans.ts";

const PROCESSES = ["--backend", "processes"];

/** Statements that start a program which never ends, and note its id and the command's. */
function startProgram(project: Rig): string {
  const program = `spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"], { stdio: "ignore" }).pid`;
  return notePid(project) + notePid(project, program);
}

test("gives the values and fingerprints of a run on threads", async () => {
  const project = rig(sample());
  expect((await project.make(PROCESSES)).failed).toEqual([]);
  await expectSameAsLocal(project);
});

test("keeps a process for the next target, unless it is transient or the target is local", async () => {
  const project = rig(
    plan(`
      export const pids = map({ n: [1, 2, 3] }, () => process.pid);
      export const home = target(() => process.pid, { local: true });`),
  );
  await project.make([...PROCESSES, "-j", "1"]);
  const kept = new Set(await project.read<number[]>("pids"));
  expect(kept.size).toBe(1);
  expect(kept).not.toContain(await project.read("home"));

  await project.make(["-j", "1", "--transient", "--force"]);
  expect(new Set(await project.read<number[]>("pids")).size).toBe(3);
});

test("a native crash fails one attempt, with its last words, and ends what it started", async () => {
  const project = rig();
  project.write(
    plan(`
      const crash = () => { process.kill(process.pid, "SIGSEGV"); for (;;); };
      export const broken = target(() => { ${startProgram(project)} fs.writeSync(2, "bad pointer\\n"); crash(); });
      export const flaky = target(({ attempt }) => (attempt === 1 ? crash() : attempt), { retries: 1 });
      export const sound = target(() => 1);`),
  );
  const events = await project.events([...PROCESSES, "-k", "-j", "1"]);
  expect(made(events)).toMatchObject({ built: ["flaky", "sound"], failed: ["broken"] });
  expect(failureOf(events, "broken")).toMatchObject({
    error: { kind: "crash", message: expect.stringContaining("SIGSEGV") },
    output: expect.stringContaining("bad pointer"),
  });
  await untilNotedEnd(project);
});

test("a timeout stops a command that is stuck in a native call", async () => {
  const project = rig(
    plan(`
      import { execFileSync } from "node:child_process";
      export const stuck = target(() => execFileSync(process.execPath, ["-e", "setInterval(() => {}, 1000)"]), { timeout: 0.5 });
      export const next = target(() => 1);`),
  );
  const events = await project.events([...PROCESSES, "-k", "-j", "1"]);
  expect(failureOf(events, "stuck").error.kind).toBe("timeout");
  expect(made(events).built).toEqual(["next"]);
});

test("a target that evaluates differently in a child is never built there", async () => {
  const project = rig(plan(`const pid = process.pid;\nexport const same = target(() => pid === process.pid);`));
  const events = await project.events(PROCESSES);
  if (made(events).built.length > 0) expect(await project.read("same")).toBe(true);
  else
    expect(failureOf(events, "same").error).toMatchObject({
      kind: "mismatch",
      message: expect.stringContaining("pid"),
    });
});

test("an error in work that a command left behind fails it, however late", () =>
  expectLateErrorCounts((project) => project.start([...PROCESSES, "--json"])));

test("a transient process waits for such an error", async () => {
  const project = rig(
    plan(`export const late = target(() => void setTimeout(() => { throw new Error("too late"); }, 20));`),
  );
  expect(failureOf(await project.events([...PROCESSES, "--transient"]), "late").error.message).toContain("too late");
});

test("a finished run leaves nothing running", async () => {
  const project = rig();
  project.write(plan(`export const starter = target(() => { ${startProgram(project)} return 1; });`));
  expect((await project.make(PROCESSES)).built).toEqual(["starter"]);
  expect(notedPids(project)).toHaveLength(2);
  await untilNotedEnd(project);
});

test.each([
  ["SIGKILL", { signal: "SIGKILL" }],
  ["SIGINT", { code: 130 }],
] as const)("%s to rmake ends its children and what they started", async (signal, outcome) => {
  const project = rig();
  const gate = project.gate();
  project.write(plan(`export const busy = target(() => { ${startProgram(project)} ${gate.code} });`));
  const live = project.start(PROCESSES);
  await gate.reached();
  expect(notedPids(project).map(isRunning)).toEqual([true, true]);
  expect(await live.kill(signal)).toMatchObject(outcome);
  await untilNotedEnd(project);
});
