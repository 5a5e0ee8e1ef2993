import fc from "fast-check";
import { expect, test } from "vitest";
import type { RunEvent } from "../../ts/protocol/events.ts";
import { made, rig, type Rig } from "../rig.ts";
import { edit, filesOf, model, type Model } from "./models.ts";

// RMAKE_PROPERTY_RUNS and RMAKE_PROPERTY_SEED make a longer or another search.
const settings = {
  seed: Number(process.env.RMAKE_PROPERTY_SEED ?? 1),
  numRuns: Number(process.env.RMAKE_PROPERTY_RUNS ?? 3),
  endOnFailure: true,
};

/** What may happen to the store between an edit and the full run. */
const detour = fc.constantFrom(
  undefined,
  undefined,
  ["--max-expand", "1", "-k"],
  ["--seed", "9", "-k"],
  ["make", "d2"],
  ["make", "d3", "--force"],
  ["clean", "d1"],
  ["gc"],
);

interface Outdated {
  name: string;
  certain: boolean;
  family?: string;
}

const declarationOf = (name: string): string => name.split("_")[0];

/** What the declarations that were not blocked have written. */
function results(project: Rig, events: RunEvent[]): object {
  const { built, recovered, skipped, failed } = made(events);
  const written = [...built, ...recovered, ...skipped].filter((name) => name.startsWith("out")).toSorted();
  return { failed, values: written.map((name) => `${name}: ${project.text(`out/${name.slice(3)}`)}`) };
}

function expectForetold(outdated: Outdated[], events: RunEvent[]): void {
  const { built, recovered, skipped } = made(events);
  const [will, told] = [outdated.filter(({ certain }) => certain), new Set(outdated.map(({ name }) => name))];
  expect(
    will.filter(({ name }) => skipped.includes(name)),
    "said to run, but skipped",
  ).toEqual([]);
  // A member that does not exist yet cannot be named, but what gathers its family can.
  const isTold = (name: string): boolean => told.has(name) || (name.includes("_") && told.has(`out${name[1]}`));
  expect(
    [...built, ...recovered].filter((name) => !isTold(name)),
    "ran unannounced",
  ).toEqual([]);
}

async function expectSettled(project: Rig, { declarations }: Model): Promise<void> {
  const { built, recovered } = await project.make(["-k"]);
  const forced = declarations.flatMap(({ trigger }, index) => (trigger === "always" ? [`d${index}`] : []));
  expect(
    [...built, ...recovered].filter((name) => !forced.includes(declarationOf(name))),
    "ran again",
  ).toEqual([]);
}

test(
  "after any edits and partial runs, values equal a build from scratch, as outdated foretold",
  async () => {
    const steps = fc.array(fc.tuple(edit, edit, detour), { minLength: 4, maxLength: 4 });
    const property = fc.asyncProperty(fc.noBias(model), fc.noBias(steps), async (first, series) => {
      const [project, past] = [rig(filesOf(first)), [first]];
      await project.make(["-k"]);
      for (const [one, another, args] of series) {
        const now = another(one(past.at(-1)!, past), past);
        past.push(now);
        project.write(filesOf(now));
        if (args) await project.run(args);
        const scratch = rig(filesOf(now));
        const [outdated, fresh] = await Promise.all([project.json(["outdated"]), scratch.events(["-k", "-j", "1"])]);
        const events = await project.events(["-k", "-j", "3"]);
        expect(results(project, events), project.text("plan.ts")).toEqual(results(scratch, fresh));
        expectForetold(outdated, events);
      }
      await expectSettled(project, past.at(-1)!);
    });
    await fc.assert(property, settings);
  },
  120_000 * settings.numRuns,
);
