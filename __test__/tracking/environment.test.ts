import { expect, onTestFinished, test, vi } from "vitest";
import { rig } from "../rig.ts";

test("a job's id does not count, and an array job's index does", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
      export const id = target(() => process.env.SLURM_JOB_ID);
      export const fold = target(() => process.env.SLURM_ARRAY_TASK_ID);
      export const plain = target(() => process.env.JOB_ID);`,
  });
  const inJob = (n: string) => project.make([], { env: { SLURM_JOB_ID: n, SLURM_ARRAY_TASK_ID: n, JOB_ID: n } });
  await inJob("1");
  expect((await inJob("2")).built).toEqual(["fold", "plain"]);
});

test("on Windows, names ignore case", async () => {
  const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32");
  const { countedValue, Environment } = await import("../../ts/loader/environment.ts");
  platform.mockRestore();
  vi.stubEnv("Unit_Name", "kg");
  onTestFinished(() => void vi.unstubAllEnvs());
  const { view, log } = new Environment(false);
  view.UNIT_name = "lb";
  expect([view.unit_name, "UNIT_NAME" in view, view.absent_one]).toEqual(["lb", true, undefined]);
  expect([countedValue("unit_NAME"), process.env.Unit_Name]).toEqual(["lb", "lb"]);
  expect(log).toEqual(["UNIT_NAME", "UNIT_NAME", "ABSENT_ONE"]);
});
