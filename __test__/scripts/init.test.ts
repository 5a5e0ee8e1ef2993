import { expect, test } from "vitest";
import { rig } from "../rig.ts";

test("init writes nothing over a file, unless forced", async () => {
  const project = rig({ "plan.ts": "mine" });
  const { code, stderr } = await project.run(["init"]);
  expect(stderr).toMatch(/plan\.ts already exists[^]*--force/);
  expect([code, project.text("plan.ts"), project.exists("numbers.txt")]).toEqual([2, "mine", false]);
  expect((await project.json(["init", "--force"])).files).toEqual(["numbers.txt", "plan.ts"]);
});

test("init lists the examples, suggests one, and says what one needs", async () => {
  const project = rig();
  expect(await project.json(["init", "--list"])).toEqual(["starter", "eval", "flights", "iris", "mtcars"]);
  expect((await project.run(["init", "mtcar"])).stderr).toContain("Did you mean mtcars?");
  expect((await project.run(["init", "iris", "-o", "flowers"])).stderr).toContain("npm install d3-dsv");
  expect(project.exists("flowers/iris.csv")).toBe(true);
});
