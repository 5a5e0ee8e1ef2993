// `released/store` is what rmake 0.1 made of these files. Keys now cover more, and its results must stay current.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Rig, rig } from "../rig.ts";
import { FILES } from "./released/files.ts";

function upgraded(): Rig {
  const project = rig({ ...FILES, "plan.ts": readFileSync(join(import.meta.dirname, "released/plan.ts.txt")) });
  cpSync(join(import.meta.dirname, "released/store"), project.path(".rmake"), { recursive: true });
  return project;
}

const NOTHING = { built: [], recovered: [], failed: [] };

test("an upgrade by itself reruns nothing, and what is new counts from then on", async () => {
  const project = upgraded();
  expect(await project.json(["outdated"])).toEqual([]);
  expect(await project.make()).toMatchObject(NOTHING);
  expect(await project.make()).toMatchObject(NOTHING);
  project.edit("plan.ts", "configure(passed);", "configure(passed);\nconst swapped = passed.swap(20);");
  project.edit("loose.cjs", /^/, '"use strict";');
  expect((await project.make(["ofPassed", "ofLoose", "ofSetUp"])).built).toEqual(["ofLoose", "ofPassed"]);
  project.edit("node_modules/inner/package.json", "1.0.0", "1.0.1");
  expect((await project.make(["ofDependency"])).built).toEqual(["ofDependency"]);
});

test.each([
  ["an argument", "configure = (each) => { each.rebase(5)", "configure = (each) => { each.rebase(6)", "ofPassed"],
  ["a variable that has changed since", "{ k: 6 }", "{ k: 7 }", "ofEarly"],
  ["a new statement", "settings.set(9);", "settings.set(9);\nsettings.set(10);", "ofSetUp"],
  ["one more turn of a loop", "[1, 2, 3]", "[1, 2, 3, 4]", "ofLoops"],
  ["a statement that is gone", "configure(passed);", "", "ofPassed"],
])("an edit of %s that comes with the upgrade is not taken for it", async (_, from, to, name) => {
  const project = upgraded();
  project.edit("plan.ts", from, to);
  expect((await project.make()).built).toEqual([name]);
});
