// Each fixture's `store` is what `rmake -k` made of its `plan.ts` with an input of 1, and then of 2. If a test fails,
// the format has changed: raise `FORMAT`, and keep reading this one.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { HistoryEntry } from "../../ts/protocol/results.ts";
import { rig } from "../rig.ts";

/** A project with the fixture in `folder`, whose stored results have been read back. */
async function opened(folder: string) {
  const project = rig({ "input.txt": "2" });
  cpSync(join(import.meta.dirname, folder, "plan.ts"), project.path("plan.ts"));
  cpSync(join(import.meta.dirname, folder, "store"), project.path(".rmake"), { recursive: true });

  expect(await project.json(["verify"])).toMatchObject({ ok: true, damaged: [] });
  expect(await project.read("scaled")).toEqual([2, 20]);
  expect((await project.read<{ id: number }[]>("medium")).at(-1)).toMatchObject({ id: 99 });
  const [, past] = await project.json<HistoryEntry[]>(["history", "scaled_10"]);
  expect(await project.json(["read", "scaled_10", "--at", past.id])).toBe(10);
  expect((await project.json(["diagnose", "broken"])).error.message).toContain("on purpose");

  return project;
}

test("a store of format 1 is read, and built upon", async () => {
  const project = await opened("fixture");

  project.write("input.txt", "3");
  project.write(
    "plan.ts",
    `${project.text("plan.ts")}\nconst sum = target(() => large.value.reduce((a, b) => a + b));`,
  );
  expect((await project.make(["-k"])).failed).toEqual(["broken"]);
  expect([await project.read("scaled"), await project.read("sum")]).toEqual([[3, 30], 66_000 * 120]);
});

test("a store of format 2 is read, and built upon", async () => {
  const project = await opened("fixture-2");

  // Nothing runs again: the output comes back from the store.
  expect(await project.make(["-k"])).toMatchObject({ built: [], failed: ["broken"] });
  expect(project.text("output.txt")).toBe("2 rows");

  project.write("input.txt", "3");
  expect((await project.make(["-k"])).failed).toEqual(["broken"]);
  expect([await project.read("scaled"), project.text("output.txt")]).toEqual([[3, 30], "3 rows"]);
});
