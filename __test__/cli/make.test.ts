import { expect, test } from "vitest";
import { made, parseEvents, rig } from "../rig.ts";
import { planOf, PROJECT, steady } from "./plan.ts";

test("a pipe gets plain lines on standard error, and a summary of what ran and why", async () => {
  const project = rig(PROJECT);
  await project.make();
  project.edit("models.ts", "* 10", "* 20");
  const { code, stdout, stderr } = await project.run(["-j", "1"]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: "" });
  // The members' order, and whether any time is worth a line, depend on measured times.
  const text = steady(stderr).replace(/ {2}(slowest|saved).*\n/g, "");
  expect(text.replace(/fit_\d/g, "fit_N")).toMatchInlineSnapshot(`
    "built fit_N in TIME (scale() changed, models.ts:1)
    built fit_N in TIME (scale() changed, models.ts:1)
    built fit_N in TIME (scale() changed, models.ts:1)
    built best in TIME (fit changed)

    Done in TIME: 4 built, 1 up to date
      built  fit (3), best
      because  scale() changed, models.ts:1 (fit_N, fit_N, fit_N)
                fit changed (best)
    "
  `);
  expect(steady((await project.run()).stderr)).toMatch(/^Up to date: 5 targets, checked in TIME\n/);
});

test("--json prints one event a line and nothing else, whatever commands print", async () => {
  const project = rig(planOf(`export const loud = target(() => console.log("not json"));`));
  const { stdout, stderr } = await project.run(["--json"]);
  const events = parseEvents(stdout);
  expect(events.map(({ type }) => type)).toEqual(["begin", "started", "output", "built", "end"]);
  expect(events[2]).toMatchObject({ name: "loud", stream: "stdout", text: "not json\n" });
  expect(stderr).toBe("");
});

test("with --json, a broken plan ends the events with an error", async () => {
  const { code, stdout } = await rig(planOf("const = 1;")).run(["--json"]);
  expect(code).toBe(2);
  expect(parseEvents(stdout).at(-1)).toMatchObject({ type: "error", error: { code: "BROKEN_PLAN" } });
});

test("-q prints nothing but a failure, with its source line and last output", async () => {
  const project = rig(
    planOf(`export const good = target(() => console.log("fine"));
export const bad = target(() => { console.log("so far"); throw new RangeError("too big"); });`),
  );
  expect(await project.run(["good", "-q"])).toMatchObject({ code: 0, stdout: "", stderr: "" });
  const { code, stderr } = await project.run(["-q"]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^failed bad: RangeError: too big\n {2}plan.ts:3:\d+\n {3}3 \| export const bad/);
  expect(stderr).toContain("  | so far\n");
});

test("members that fail alike are explained once", async () => {
  const project = rig(planOf(`export const part = map({ n: [1, 2, 3] }, ({ n }) => { throw new Error("no " + n); });`));
  const { code, stderr } = await project.run(["-k"]);
  expect(code).toBe(1);
  expect(stderr.match(/^failed part_\d: .*no \d$/gm)).toHaveLength(3);
  expect(stderr.match(/export const part/g)).toHaveLength(1);
  expect(stderr).toMatch(/failed +part \(3\)\n +details +rmake diagnose part_\d\n$/);
});

test("a flag overrides the plan's config, and an absent flag leaves it in force", async () => {
  const project = rig(
    planOf(`export default defineConfig({ retries: 1, maxExpand: 1, recover: false });
export const shaky = target(({ attempt }) => { if (attempt < 2) throw new Error("not yet"); });
export const part = map({ n: [1, 2, 3] }, ({ n }) => n * 2);`),
  );
  expect((await project.make(["--retries", "0", "-k"])).failed).toEqual(["shaky"]);
  expect((await project.run()).stderr).toMatch(/^retrying shaky .*not yet\nbuilt shaky/);
  expect((await project.make(["--max-expand", "2"])).built).toEqual(["part_2"]);
  project.edit("plan.ts", "n * 2", "n * 3");
  await project.make();
  project.edit("plan.ts", "n * 3", "n * 2");
  expect(await project.make()).toMatchObject({ built: ["part_1"], recovered: [] });
});

test("--force, --no-recover, --seed and --timeout reach the run", async () => {
  const project = rig(
    planOf(`export const draw = target(() => Math.random());
export const spin = target(() => { for (;;); });`),
  );
  await project.make(["draw"]);
  expect((await project.make(["draw", "--force"])).built).toEqual(["draw"]);
  expect((await project.make(["draw", "--seed", "-5"])).built).toEqual(["draw"]);
  expect((await project.run(["draw"])).stderr).toMatch(/^restored draw\n/);
  expect((await project.make(["draw", "--seed", "-5", "--no-recover"])).built).toEqual(["draw"]);
  expect(await project.events(["spin", "--timeout", "0.1"])).toContainEqual(
    expect.objectContaining({ type: "failed", error: expect.objectContaining({ kind: "timeout" }) }),
  );
});

test("a second run says who holds the store, and waits unless told not to", async () => {
  const project = rig();
  const gate = project.gate();
  project.write(planOf(`export const slow = target(() => { ${gate.code} return 1; });`));
  const first = project.start();
  await gate.reached();
  const [refused, patient, stopped] = [await project.run(["--no-wait"]), project.start(), project.start()];
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(String(first.pid)) });
  await Promise.all([patient, stopped].map((each) => each.waitFor(`pid ${first.pid}`)));
  expect((await stopped.kill("SIGINT")).code).toBe(130);
  gate.open();
  expect(await patient.done).toMatchObject({ code: 0, stderr: expect.stringContaining("Up to date") });
});

test.each(["SIGINT", "SIGTERM"] as const)("%s aborts the signal, keeps finished work and exits 130", async (signal) => {
  const project = rig(
    planOf(`import { writeFileSync } from "node:fs";
export const first = target(() => 1);
export const second = target(({ signal }) => new Promise((_, reject) => {
  setInterval(() => {}, 1000);
  signal.addEventListener("abort", () => { writeFileSync("aborted", ""); reject(signal.reason); });
  console.log("listening", first.value);
}));`),
  );
  const run = project.start(["--json"]);
  await run.waitForEvent("output", "second");
  expect((await run.kill(signal)).code).toBe(130);
  expect(run.events.at(-1)).toMatchObject({ type: "end", summary: { status: "interrupted" } });
  expect(made(run.events)).toMatchObject({ built: ["first"], failed: [] });
  expect([project.exists("aborted"), await project.read("first")]).toEqual([true, 1]);
});

test("a second Ctrl-C exits at once, even while a command is stuck in a native call", async () => {
  const project = rig(
    planOf(`import { readFileSync } from "node:fs";
export const first = target(() => 1);
export const stuck = target(() => { console.log("reading", first.value); return readFileSync("fifo"); });`),
  );
  await project.spawn("mkfifo", ["fifo"]).done;
  const run = project.start();
  await run.waitFor("reading 1");
  void run.kill("SIGINT");
  await run.waitFor("Press Ctrl-C again");
  expect((await run.kill("SIGINT")).code).toBe(130);
  expect(await project.read("first")).toBe(1);
});

test("a run goes on when its reader goes away", async () => {
  const project = rig(PROJECT);
  const run = project.start(["--json"]);
  run.child.stdout.destroy();
  expect(await run.done).toMatchObject({ code: 0, stderr: "" });
  expect(await project.read("best")).toBe(30);
});
