import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Rig, rig } from "../rig.ts";

// The coefficients of `mpg ~ x1 + x2` for all 45 pairs, computed with R 4.2's `lm`.
const REFERENCE: Record<string, Record<string, number>> = JSON.parse(
  readFileSync(join(import.meta.dirname, "mtcars-lm.json"), "utf8"),
);
const FITS = Object.keys(REFERENCE).map((pair) => `fit_${pair}`);

/** An example in a project that has only the packages which `init` asks for. */
async function example(name: string, link: string[] = []): Promise<Rig> {
  const project = rig({}, { link });
  expect((await project.json(["init", name])).packages).toEqual(link);
  return project;
}

test("starter", async () => {
  const project = await example("starter");
  expect((await project.make()).built).toEqual(["numbers", "saved", "summary"]);
  project.write("numbers.txt", "1 2 6");
  await project.make();
  expect(project.text("out/summary.txt")).toBe("The mean of 3 numbers is 3.\n");
});

test("mtcars matches R, and reruns only what an edit affects", async () => {
  const project = await example("mtcars", ["d3-dsv", "@observablehq/plot"]);
  expect((await project.make()).built).toEqual(["cars", ...FITS, "ranking", "saved", "summary"].sort());
  const fits = await project.read<{ pair: string[]; coefficients: Record<string, number> }[]>("fit");
  expect(fits.map(({ pair }) => pair.join("_"))).toEqual(Object.keys(REFERENCE));
  for (const { pair, coefficients } of fits) {
    const wanted = Object.entries(REFERENCE[pair.join("_")]).map(([name, value]) => [name, expect.closeTo(value, 9)]);
    expect(coefficients).toEqual(Object.fromEntries(wanted));
  }
  expect(project.text("out/ranking.csv")).toMatch(/^rank,predictors,rmse,r2\n1,cyl \+ wt,2\.444/);

  expect((await project.make()).built).toEqual([]);
  project.edit("models.ts", "  const means =", "  // A new comment.\n  const means =");
  project.edit("plan.ts", "export const cars", "// Another.\nexport const cars");
  expect((await project.make()).built).toEqual([]);
  project.edit("models.ts", "a.rmse - b.rmse", "b.rmse - a.rmse");
  expect((await project.make()).built).toEqual(["ranking", "saved", "summary"]);
  project.edit("mtcars.csv", "33.9", "34.9");
  expect((await project.make()).built).toEqual(["cars", ...FITS, "ranking", "saved", "summary"].sort());
});

test("iris refits only the species that changed", async () => {
  const project = await example("iris", ["d3-dsv"]);
  await project.make();
  const fits = await project.read<{ species: string; slope: number }[]>("fit");
  expect(fits.map(({ species, slope }) => [species, slope.toFixed(4)])).toEqual([
    ["setosa", "0.2012"],
    ["versicolor", "0.3311"],
    ["virginica", "0.1603"],
  ]);
  project.edit("iris.csv", "7,3.2,4.7,1.4", "7,3.2,4.7,1.5");
  expect((await project.make()).built).toEqual(["fit_versicolor", "flowers", "saved"]);
});

test("eval gets past a rate limit, an error and refusals, and pays only for what an edit affects", async () => {
  const project = await example("eval", ["openai"]);
  const events = await project.events();
  expect(events.filter(({ type }) => type === "retry")).toHaveLength(2);
  expect(events.at(-1)).toMatchObject({ summary: { status: "done", incomplete: [{ failed: 4 }, { blocked: 4 }] } });
  const scores = await project.read<{ judged: number; correct: number }[]>("score");
  expect(scores.map(({ judged, correct }) => judged === correct)).toEqual([false, false, false, true]);
  expect(project.text("out/report.html")).toContain("This model only does arithmetic");

  const [first, ...rest] = JSON.parse(project.text("cases.json"));
  project.write(
    "cases.json",
    JSON.stringify([{ ...first, expected: "0" }, ...rest.map((item) => ({ ...item, note: 1 }))]),
  );
  const { built } = await project.make([], { env: { OPENAI_API_KEY: "dummy-0123456789" } });
  expect(built.filter((name) => /^(answer|verdict)/.test(name))).toEqual(
    Array(4).fill(expect.stringMatching(/^verdict/)),
  );
});
