// Runs a script that uses the Node API, in plain Node, from a folder beside the project.
import { expect } from "vitest";
import { NODE, rig, type Files, type Live, type Rig } from "../rig.ts";

const PRELUDE = `import assert from "node:assert/strict";
import * as fs from "node:fs";
import { make, open } from "rmake";
const PLAN = "../plan.ts";
const edit = (from, to, file = PLAN) => fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace(from, to));
const rejection = (promise) => promise.then(() => assert.fail("it did not reject"), (error) => error);
`;

/** A project in which `rmake` is installed. */
export function installed(files: Files = {}): Rig {
  return rig(files, { link: ["rmake", "d3-dsv"] });
}

/** Starts a script. It has `assert`, `fs`, `make`, `open`, `PLAN`, `edit` and `rejection`. */
export function startCaller(project: Rig, script: string): Live {
  project.write("caller/main.mjs", PRELUDE + script);
  return project.spawn(NODE, ["main.mjs"], { cwd: "caller", input: "" });
}

/** Runs a script, which must end by itself, pass its assertions and print nothing. */
export async function expectToPass(project: Rig, script: string): Promise<void> {
  expect(await startCaller(project, script).done).toEqual({ code: 0, signal: null, stdout: "", stderr: "" });
}
