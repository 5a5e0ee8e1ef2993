import { expect, test } from "vitest";
import { made, rig, type Gate, type Live, type Rig } from "../rig.ts";

/** A run that has built `first` and stands in the middle of `second`. */
async function midRun(): Promise<{ project: Rig; gate: Gate; holder: Live }> {
  const project = rig();
  const gate = project.gate();
  project.write(
    "plan.ts",
    `import { target } from "rmake";
    const first = target(() => 1);
    const second = target(() => { ${gate.code}; return first.value + 1; });`,
  );
  const holder = project.start(["--json"]);
  await holder.waitForEvent("built", "first");
  await gate.reached();
  return { project, gate, holder };
}

test("a second run names the holder, waits, and then finds the work done", async () => {
  const { project, gate, holder } = await midRun();
  const [forPeople, forPrograms] = [project.start(), project.start(["--json"])];
  await forPeople.waitFor(String(holder.pid));
  expect(await forPrograms.waitForEvent("waiting")).toMatchObject({ pid: holder.pid });
  gate.open();
  for (const live of [holder, forPeople, forPrograms]) expect((await live.done).code).toBe(0);
  expect(made(forPrograms.events)).toMatchObject({ built: [], skipped: ["first", "second"] });
});

test("a run that has waited builds the plan as it is by then", async () => {
  const { project, gate } = await midRun();
  const waiter = project.start(["--json"]);
  await waiter.waitForEvent("waiting");
  project.edit("plan.ts", "() => 1", "() => 5");
  gate.open();
  await waiter.done;
  expect([made(waiter.events).built, await project.read("second")]).toEqual([["first", "second"], 6]);
});

test("a waiting run can be interrupted, and takes over from a killed holder", async () => {
  const { project, gate, holder } = await midRun();
  const [impatient, patient] = [project.start(["--json"]), project.start(["--json"])];
  await Promise.all([impatient, patient].map((live) => live.waitForEvent("waiting")));
  expect((await impatient.kill("SIGINT")).code).toBe(130);
  await holder.kill();
  gate.open();
  expect((await patient.done).code).toBe(0);
  expect(made(patient.events)).toMatchObject({ built: ["second"], skipped: ["first"] });
});

test("during a run, what would write is refused and what reads works", async () => {
  const { project, gate, holder } = await midRun();
  for (const args of [["--no-wait"], ["clean"], ["clean", "--destroy"], ["gc"], ["accept", "first"]]) {
    const { code, stderr } = await project.run(args);
    expect({ args, code, stderr }).toEqual({ args, code: 2, stderr: expect.stringContaining(String(holder.pid)) });
  }
  expect(await project.read("first")).toBe(1);
  expect((await project.run(["read", "second"])).code).toBe(1);
  expect(await project.json(["list"])).toMatchObject([{ status: "current" }, { status: "new" }]);
  expect(await project.json(["outdated"])).toMatchObject([{ name: "second" }]);
  expect(await project.json(["verify"])).toMatchObject({ ok: true });
  gate.open();
  expect((await holder.done).code).toBe(0);
  expect(await project.read("second")).toBe(2);
});

test("plain data reads when the plan is broken", async () => {
  const project = rig({
    "plan.ts": `import { map } from "rmake"; const twice = map({ n: [1, 2] }, ({ n }) => 2 * n);`,
  });
  await project.make();
  for (const broken of ["const = ;", 'throw new Error("not today");', 'import "./gone.ts";']) {
    project.write("plan.ts", broken);
    expect(await project.read("twice")).toEqual([2, 4]);
  }
  expect(await project.json(["history", "twice_1"])).toHaveLength(1);
});
