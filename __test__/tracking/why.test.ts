import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { KIT } from "./scenarios.ts";

const FILES = {
  ...KIT,
  "in.txt": "1",
  "models.ts": `export const config = { alpha: 1, beta: 1 };

export function quadratic(x: number): number {
  return x * x * config.alpha;
}
export const fitWith = (x: number) => quadratic(x);
`,
  "plan.ts": `import { readFileSync } from "node:fs";
import { Client, twice } from "kit";
import { fileIn, target } from "rmake";
import { fitWith } from "./models.ts";
const client = new Client(1);
export const data = target(() => Number(readFileSync(fileIn("in.txt"), "utf8")));
export const fit = target(() => fitWith(twice(data.value)) + client.get(0) + (process.env.SHIFT ?? "").length);
export const summary = target(() => fit.value);
`,
};

test("why names the helper that changed, with its place and a diff, and looking changes nothing", async () => {
  const project = rig(FILES);
  await project.make();
  project.edit("models.ts", "x * x", "x ** 3");
  const why = await project.json(["why", "summary"]);
  expect(why.chain.map(({ name }: { name: string }) => name)).toEqual(["fit", "summary"]);
  expect(why.chain[0].reasons).toMatchObject([
    {
      message: "quadratic() changed",
      place: { file: "models.ts", line: 3 },
      diff: expect.stringMatching(/-.*x \* x.*\n\+.*x \*\* 3/),
    },
  ]);
  expect(await project.json(["outdated"])).toMatchObject([
    { name: "fit", certain: true },
    { name: "summary", certain: false },
  ]);
  expect(await project.json(["why", "summary"])).toEqual(why);
  expect((await project.make()).built).toEqual(["fit", "summary"]);
});

test("why names a variable, an environment variable, a client and a file", async () => {
  const project = rig(FILES);
  await project.make();
  project.edit("models.ts", "alpha: 1, beta: 1", "alpha: 2, beta: 2");
  project.edit("plan.ts", "Client(1)", "Client(2)");
  project.write("in.txt", "2");
  const outdated = await project.json(["outdated"], { env: { SHIFT: "1" } });
  const causes = outdated.flatMap(({ reasons }: { reasons: Record<string, string>[] }) =>
    reasons.filter(({ kind }) => kind !== "target").map(({ kind, subject }) => `${kind} ${subject}`),
  );
  expect(causes.sort()).toEqual(["env SHIFT", "file in.txt", "variable client", "variable config.alpha"]);
});

test("deps lists what a target refers to, by kind", async () => {
  const deps = await rig(FILES).json(["deps", "fit"]);
  expect(deps).toMatchObject({ targets: ["data"], packages: [{ name: "kit", version: "1.0.0" }], env: ["SHIFT"] });
  expect(deps.functions.map(({ name }: { name: string }) => name).sort()).toEqual(["fitWith", "quadratic"]);
  expect(deps.variables.sort()).toEqual(["client", "config.alpha"]);
});
