import { expect, test } from "vitest";
import { isRunning } from "../backends/plans.ts";
import { until, type Gate, type Rig } from "../rig.ts";
import { expectToPass, installed, startCaller } from "./caller.ts";

/** A project whose `slow` starts a program, notes both process ids, and stops at the gate. */
function gated(): { project: Rig; gate: Gate; pids: () => number[] } {
  const project = installed();
  const gate = project.gate();
  project.write(
    "plan.ts",
    `import { spawn } from "node:child_process";
    import { writeFileSync } from "node:fs";
    import { target } from "rmake";
    const quick = target(() => 1);
    const slow = target(() => {
      const program = spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"], { stdio: "ignore" });
      writeFileSync("pids.json", JSON.stringify([process.pid, program.pid]));
      ${gate.code};
      return quick.value;
    });`,
  );
  return { project, gate, pids: () => JSON.parse(project.text("pids.json")) as number[] };
}

const PATIENT = `import { target } from "rmake";
const quick = target(() => 1);
const slow = target(({ signal }) => new Promise((_, reject) => {
  const timer = setInterval(() => quick, 1000);
  signal.onabort = () => { clearInterval(timer); reject(signal.reason); };
}));`;

test("the caller is left alone, and ends without closing", () =>
  expectToPass(
    installed({
      "plan.ts": `import { target } from "rmake";
      console.log("loading");
      const where = target(() => { console.error("building"); setInterval(() => {}, 1000); return process.cwd(); });`,
    }),
    `const signals = ["SIGINT", "SIGTERM", "exit", "uncaughtException", "unhandledRejection"];
    const state = () => [process.cwd(), Math.random, console.log, signals.map((name) => process.listenerCount(name))];
    const before = state();
    const project = await open(PLAN);
    const events = [];
    await project.make({ onEvent: (event) => events.push(event) });
    assert.equal(await project.read("where"), project.root);
    assert.deepEqual(state(), before);
    assert.deepEqual([events.at(-1).type, events.filter(({ type }) => type === "built").length], ["end", 1]);
    assert(events.some(({ name, text }) => name === "where" && text === "building\\n"));`,
  ));

test("a value can be read during a run, and a signal stops the run", () =>
  expectToPass(
    installed({ "plan.ts": PATIENT }),
    `const project = await open(PLAN);
    const early = await rejection(project.make({ signal: AbortSignal.abort() }));
    assert.deepEqual([early.code, early.built], ["INTERRUPTED", []]);
    const abort = new AbortController();
    let read;
    const onEvent = ({ type }) => {
      if (type === "built") read = project.read("quick").finally(() => abort.abort());
    };
    const error = await rejection(project.make({ signal: abort.signal, onEvent }));
    assert.deepEqual([error.code, error.built, await read], ["INTERRUPTED", ["quick"], 1]);
    assert.deepEqual((await project.make({ targets: ["quick"] })).skipped, ["quick"]);`,
  ));

test("a listener that throws stops the run with its error", () =>
  expectToPass(
    installed({ "plan.ts": PATIENT }),
    `const mine = new Error("mine");
    const onProgress = ({ running }) => { if (running.some(({ name }) => name === "slow")) throw mine; };
    assert.equal(await rejection(make(PLAN, { onProgress })), mine);`,
  ));

test("a killed caller leaves nothing running and the store free", async () => {
  const { project, gate, pids } = gated();
  const caller = startCaller(project, "await make(PLAN);");
  await gate.reached();
  await caller.kill();
  await until(() => !pids().some(isRunning));
  expect((await project.make(["quick", "--no-wait"])).skipped).toEqual(["quick"]);
});

test("a project outlives the death of its process", async () => {
  const { project, gate, pids } = gated();
  const passed = expectToPass(
    project,
    `const project = await open(PLAN);
    assert.match((await rejection(project.make())).message, /SIGKILL/);
    assert.deepEqual((await project.make({ targets: ["quick"] })).failed, []);`,
  );
  await gate.reached();
  process.kill(pids()[0], "SIGKILL");
  await passed;
  await until(() => !pids().some(isRunning));
});
