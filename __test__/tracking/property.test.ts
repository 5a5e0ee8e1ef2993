import fc from "fast-check";
import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { edit, logic, looks, mayChange, print } from "./projects.ts";

// RMAKE_PROPERTY_RUNS and RMAKE_PROPERTY_SEED make a longer or another search.
const settings = {
  seed: Number(process.env.RMAKE_PROPERTY_SEED ?? 1),
  numRuns: Number(process.env.RMAKE_PROPERTY_RUNS ?? 4),
  endOnFailure: true,
};
const series = <T>(item: fc.Arbitrary<T>): fc.Arbitrary<T[]> => fc.array(item, { minLength: 4, maxLength: 4 });

test("after each edit, values equal a build from scratch, and only what the edit reaches has run", async () => {
  const edits = series(fc.tuple(edit, edit, looks));
  const property = fc.asyncProperty(fc.noBias(logic), fc.noBias(edits), async (first, steps) => {
    const project = rig(print(first, steps[0][2]));
    await project.make();
    let before = first;
    for (const [one, another, look] of steps) {
      const after = another(one(before));
      const scratch = rig(print(after, look));
      project.write(print(after, look));
      const [{ built, failed }] = await Promise.all([project.make(), scratch.make()]);
      expect(failed).toEqual([]);
      expect(project.text("values.json")).toBe(scratch.text("values.json"));
      expect([...mayChange(before, after), "all"]).toEqual(expect.arrayContaining(built));
      before = after;
    }
  });
  await fc.assert(property, settings);
});

test("cosmetic edits run nothing", async () => {
  const property = fc.asyncProperty(fc.noBias(logic), fc.noBias(series(looks)), async (model, [first, ...rest]) => {
    const project = rig(print(model, first));
    expect((await project.make()).built).toHaveLength(model.targets.length + 1);
    for (const look of rest) {
      project.write(print(model, look));
      expect(await project.make()).toMatchObject({ built: [], recovered: [], failed: [] });
    }
  });
  await fc.assert(property, settings);
});
