import { expect, test } from "vitest";
import { COMMANDS } from "../surface/commands.ts";
import { made, parseEvents } from "../rig.ts";
import { project } from "./project.ts";

const FIRST =
  "accept check clean deps diagnose export gc graph help history import init list make manifest outdated predict read template times verify why worker";
const LATER = COMMANDS.filter((name) => !FIRST.split(" ").includes(name));

test("a target with the name of a later command is still built, and the message says how to reach the command", async () => {
  expect(LATER).toEqual(expect.arrayContaining(["diff", "mv", "params", "repl", "runs"]));
  const p = project(`for (const name of ${JSON.stringify(LATER)}) target(() => name, { name });`);
  for (const name of LATER) {
    const { stdout, stderr } = await p.run(["--json", name, "-j", "1"]);
    expect(made(parseEvents(stdout)).built).toEqual([name]);
    expect(stderr).toContain(`rmake ${name} --command`);
  }
  expect(await p.json(["runs", "--command"])).toHaveLength(LATER.length);
  // Neither of these could build anything.
  expect((await p.run(["runs", "--csv"])).stdout).toMatch(/^id,at,/);
  expect((await p.json(["diff", "1", "2"])).to.id).toBe(2);
});

test("paths in the flags of such a call start from the user's folder", async () => {
  const p = project(`export const runs = target(() => 1);`, { "sub/keep": "" });
  expect((await p.run(["runs", "--log", "run.log"], { cwd: "sub" })).code).toBe(0);
  expect(p.exists("sub/run.log")).toBe(true);
});
