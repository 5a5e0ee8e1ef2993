import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, rig } from "../rig.ts";
import { expectSameAsLocal, failureOf, plan, sample } from "./plans.ts";

const PAGE = readFileSync(join(CHECKOUT, "docs", "backends.md"), "utf8");
const EXAMPLE = /```ts\n(\/\/ audited\.ts\n.*?)```/s.exec(PAGE)![1];

test("the documented back end gives the values and fingerprints of a run on threads", async () => {
  const project = rig({ ...sample(), "audited.ts": EXAMPLE });
  const { built } = await project.make(["--backend", "./audited.ts"]);
  expect(project.text("audit.log").trim().split("\n").sort()).toEqual(built.map((name) => `${name} built`));
  await expectSameAsLocal(project);
});

test("a member's job does not grow with its family", async () => {
  const project = rig({
    ...plan("export const twice = map({ n: Array.from({ length: 5000 }, (_, n) => n) }, ({ n }) => n * 2);"),
    "scale.ts": `export default () => ({ run: async (job) => { throw new Error(JSON.stringify(job).length); }, close: async () => {} });`,
  });
  const { error } = failureOf(await project.events(["--backend", "./scale.ts", "-j", "1"]), "twice_0");
  expect(Number(error.message)).toBeLessThan(1500);
});

test("a rejection fails the attempt, and one with the code BACKEND ends the run", async () => {
  const project = rig({
    ...plan("export const one = target(() => 1, { retries: 1 });"),
    "lossy.ts": `export default () => ({ run: async (job) => { throw new Error("lost " + job.attempt); }, close: async () => {} });`,
    "down.ts": `import { RmakeError } from "rmake";
      export default () => ({ run: async () => { throw new RmakeError({ code: "BACKEND", message: "no service" }); }, close: async () => {} });`,
  });
  expect(failureOf(await project.events(["--backend", "./lossy.ts"]), "one").error.message).toContain("lost 2");
  expect(await project.run(["--backend", "./down.ts"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("no service"),
  });
});

test.each([
  [`new Error('{"code":429}')`, '{"code":429}'],
  [`new Error('{"code":429} Too Many')`, '{"code":429} Too Many'],
  [`new Error('{"code":"BACKEND","message":"x"}')`, '{"code":"BACKEND","message":"x"}'],
  ["undefined", "undefined"],
])("a back end that rejects with %s fails the attempt, which is tried again", async (thrown, message) => {
  const project = rig({
    ...plan("export const one = target(() => 1, { retries: 2 });"),
    "limited.ts": `export default () => ({ run: async () => { throw ${thrown}; }, close: async () => {} });`,
  });
  const events = await project.events(["--backend", "./limited.ts"]);
  expect(events.filter(({ type }) => type === "retry")).toHaveLength(2);
  expect(failureOf(events, "one").error).toMatchObject({ kind: "job", message });
});
