import { expect, test } from "vitest";
import { plan } from "../plan.ts";

const PLAN = `import { execFileSync, execSync, fork, spawn, spawnSync } from "node:child_process";
const ended = (child) => new Promise((resolve) => child.on("exit", () => resolve(child.stdout)));
const ways = {
  exec: (line) => execSync(line, { stdio: "inherit" }),
  file: (line) => execFileSync("sh", ["-c", line], { stdio: ["ignore", 1, 2] }),
  sync: (line) => spawnSync(line, { shell: true, stdio: [0, process.stdout, process.stderr] }).stdout,
  async: (line) => ended(spawn("sh", ["-c", line], { stdio: "inherit" })),
  fork: () => ended(fork("child.cjs", { execArgv: [] })),
};
export const a = map({ way: Object.keys(ways) }, ({ way }) => {
  console.log("before");
  return ways[way](\`echo é \${way}; echo wrong > /dev/stderr\`);
});`;

test.each([[[]], [["--backend", "processes"]]])(
  "what a child prints to an inherited stream is its target's (%j)",
  async (flags) => {
    const project = plan(PLAN, { "child.cjs": 'console.log("é fork"); console.error("wrong");' });
    // The events would not parse if a child wrote among them.
    expect((await project.make(flags)).built).toHaveLength(5);
    expect(await project.read("a")).toEqual([null, null, null, null, null]);
    for (const way of ["exec", "file", "sync", "async", "fork"]) {
      const { output } = await project.json(["diagnose", `a_${way}`]);
      expect(output.split("\n").sort()).toEqual(["", "before", "wrong", `é ${way}`]);
    }
  },
);

test("it shows while the child runs, and a process that outlives the child holds nothing up", async () => {
  const project = plan(`import { execSync } from "node:child_process";
const wait = "until [ -e ../go ]; do sleep 0.02; done";
export const a = target(() => void execSync(\`echo begun; \${wait}; (until [ -e ../end ]; do sleep 0.02; done) &\`, { stdio: "inherit" }));`);
  const run = project.start(["--json"]);
  await run.waitFor("begun");
  project.write("../go", "");
  await run.waitForEvent("built", "a");
  project.write("../end", "");
  expect((await run.done).code).toBe(0);
});
