// A case is one random project and a series of edits. Several stand side by side in one plan, so that each run of rmake
// checks an edit of every one.
import fc from "fast-check";
import { expect, test } from "vitest";
import { type Rig, rig } from "../rig.ts";
import { CELL } from "./forms.ts";
import { edit, exactly, type Logic, logic, type Looks, looks, mayChange, print, valuesOf } from "./projects.ts";

const [SIDE_BY_SIDE, STEPS] = [12, 5];

// RMAKE_PROPERTY_EDITS and RMAKE_PROPERTY_SEED make a longer or another search.
const EDITS = Number(process.env.RMAKE_PROPERTY_EDITS ?? 180);
const seed = Number(process.env.RMAKE_PROPERTY_SEED ?? 1);

const IDS = Array.from({ length: SIDE_BY_SIDE }, (_, at) => `p${at}_`);
const each = <T>(item: fc.Arbitrary<T>): fc.Arbitrary<T[]> => fc.noBias(exactly(SIDE_BY_SIDE, item));

/** A plan of several projects, and the files that they had last. */
class Projects {
  readonly rig: Rig = rig({
    ...CELL,
    "made/.keep": "",
    "plan.ts": IDS.map((id) => `import "./${id}/targets.ts";`).join("\n"),
  });
  #files: Record<string, string> = {};

  /** Writes only what differs, as an editor does. */
  write(models: Logic[], look: Looks[]): void {
    const files: Record<string, string> = Object.assign({}, ...IDS.map((id, at) => print(id, models[at], look[at])));
    for (const path of Object.keys(this.#files)) if (!(path in files)) this.rig.remove(path);
    for (const [path, text] of Object.entries(files)) if (this.#files[path] !== text) this.rig.write(path, text);
    this.#files = files;
  }

  /** Builds, checks every value, and gives what ran. */
  async make(models: Logic[]): Promise<string[]> {
    const { built, failed } = await this.rig.make();
    expect(failed).toEqual([]);
    expect(IDS.map((id) => JSON.parse(this.rig.text(`out/${id}.json`)) as unknown)).toEqual(models.map(valuesOf));
    return built;
  }
}

test(
  `after each of ${EDITS} edits, values are right, and only what it reaches has run`,
  { timeout: 120_000 + 1000 * EDITS },
  async () => {
    const steps = exactly(STEPS, fc.tuple(each(edit), each(looks)));
    const property = fc.asyncProperty(each(logic), each(looks), steps, async (first, firstLooks, series) => {
      const projects = new Projects();
      projects.write(first, firstLooks);
      await projects.make(first);
      let before = first;
      for (const [edits, look] of series) {
        const after = before.map((model, at) => edits[at](model));
        projects.write(after, look);
        const allowed = IDS.flatMap((id, at) => mayChange(id, before[at], after[at]));
        expect((await projects.make(after)).filter((name) => !allowed.includes(name))).toEqual([]);
        before = after;
      }
      expect(await projects.make(before)).toEqual([]);
      await projects.rig.dispose();
    });
    await fc.assert(property, { seed, numRuns: Math.ceil(EDITS / (SIDE_BY_SIDE * STEPS)), endOnFailure: true });
  },
);

test("cosmetic edits run nothing", async () => {
  const property = fc.asyncProperty(each(logic), exactly(4, each(looks)), async (models, [first, ...rest]) => {
    const projects = new Projects();
    projects.write(models, first);
    await projects.make(models);
    for (const look of rest) {
      projects.write(models, look);
      expect(await projects.rig.make()).toMatchObject({ built: [], recovered: [], failed: [] });
    }
  });
  await fc.assert(property, { seed, numRuns: 1, endOnFailure: true });
});
