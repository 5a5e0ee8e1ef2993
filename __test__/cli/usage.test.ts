import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, rig } from "../rig.ts";
import { PROJECT } from "./plan.ts";

const COMMANDS = `make read outdated list why deps check graph times predict diagnose history manifest accept clean gc
  du push pull diff mv params repl runs verify init import export template worker`.split(/\s+/);

test("every command has help, and the manual has every command and flag", async () => {
  const project = rig();
  const manual = readFileSync(join(CHECKOUT, "docs/cli.md"), "utf8");
  const { stdout: overview } = await project.run(["--help"]);
  expect([...overview.matchAll(/^ {2}([a-z]+) {2}/gm)].map(([, name]) => name).sort()).toEqual(
    [...COMMANDS, "help"].sort(),
  );
  for (const command of COMMANDS) {
    const { code, stdout } = await project.run([command, "--help"]);
    const flags = [...stdout.matchAll(/^ {2}(?:-\w, )?(--[a-z-]+)/gm)].map(([, flag]) => flag);
    expect(code).toBe(0);
    expect(flags).toEqual(expect.arrayContaining(["--file", "--store", "--json", "--help"]));
    expect(manual).toContain(`rmake ${command}`);
    expect(flags.filter((flag) => !new RegExp(`${flag}(?![a-z-])`).test(manual))).toEqual([]);
  }
});

test("--version needs no plan", async () => {
  const { version } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
  expect(await rig().run(["--version"])).toMatchObject({ code: 0, stdout: `${version}\n`, stderr: "" });
});

test.each([
  ["-j 0", "whole number from 1"],
  ["--timeout soon", "number of seconds above 0"],
  ["--memory lots", "lookahead, speed, autoclean"],
  ["--backend pbs", "threads, processes, slurm"],
  ["--keep-goin", "Did you mean --keep-going?"],
  ["read", "missing required argument 'name'"],
  ["read best --csv --json", "cannot be used together"],
  ["clean best --destroy", "takes no names"],
  ["graph --upstream", "need a name"],
  ["predict --time fit", "such as fit=90"],
  ["-f absent.ts", "absent.ts"],
  ["bset", "best"],
  ["outdatd", "rmake outdated"],
  ["watch", "rmake --watch"],
  ["-j 2 list", "A command comes before its options"],
])("rmake %s exits 2 and says %j", async (line, words) => {
  const { code, stdout, stderr } = await rig(PROJECT).run(line.split(" "));
  expect(stderr).toMatch(/^error: /);
  expect(stderr).toContain(words);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
});

test.each([
  ["a bad Redis URL", ["--redis", "reddis://me:hunter2@localhost"], ""],
  ["an unknown option", ["--reddis=redis://:hunter2@localhost"], ""],
  ["a broken line of the plan", [], 'export default { redis: "redis://:hunter2@localhost", jobs: two };'],
])("the password in %s is not echoed", async (_, args, plan) => {
  const { code, stderr } = await rig({ "plan.ts": plan }).run(args);
  expect(code).toBe(2);
  expect(stderr).not.toContain("hunter2");
});

test("without a plan, the error says how to start one, and nothing is written", async () => {
  const project = rig();
  const { code, stderr } = await project.run();
  expect([code, project.exists(".rmake")]).toEqual([2, false]);
  expect(stderr).toContain("rmake init");
});

test("a syntax error is underlined in the source, even from a subfolder", async () => {
  const project = rig({ ...PROJECT, "sub/.keep": "" });
  project.edit("models.ts", "x * 10", "x * * 10");
  const { code, stderr } = await project.run([], { cwd: "sub" });
  expect(code).toBe(2);
  expect(stderr).toContain("  models.ts:2:14\n   2 |   return x * * 10;\n     |              ~");
});

test("paths in flags start from the user's folder, not the plan's", async () => {
  const project = rig(PROJECT);
  const common = ["-f", "project/plan.ts", "--store", "kept"];
  await project.make([...common, "--log", "run.log"], { cwd: ".." });
  expect(await project.json(["read", "best", ...common], { cwd: ".." })).toBe(30);
  expect(["../kept", "../run.log", ".rmake"].map((path) => project.exists(path))).toEqual([true, true, false]);
});

test("a target may have a command's name, or start with a dash", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
      export const list = target(() => 1);
      target(() => 2, { name: "-x" });`,
  });
  expect((await project.make(["list"])).built).toEqual(["list"]);
  expect((await project.run(["--", "-x"])).stderr).toContain("built -x");
  expect((await project.run(["read", "--", "-x"])).stdout).toBe("2\n");
});
