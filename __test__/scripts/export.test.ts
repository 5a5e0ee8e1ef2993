import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { CHECKOUT, type Rig, rig } from "../rig.ts";
import { PLANS } from "./plans.ts";

const PRINT = "console.log(inspect(values, { depth: null, sorted: true }));";

/** What rmake builds for each name, as text. */
async function built(project: Rig, names: string[]): Promise<string> {
  const code = `import { inspect } from "node:util";
    import rmake from ${JSON.stringify(pathToFileURL(`${CHECKOUT}/dist/index.cjs`))};
    const project = await rmake.open("plan.ts");
    await project.make();
    const values = {};
    for (const name of ${JSON.stringify(names)}) values[name] = await project.read(name);
    await project.close();
    ${PRINT}`;
  return run(project, code);
}

/** What a script exports under each name, as text. It runs from another folder. */
function exported(project: Rig, file: string, names: string[]): Promise<string> {
  const code = `import { inspect } from "node:util";
    process.chdir("..");
    const script = await import(${JSON.stringify(pathToFileURL(project.path(file)))});
    const values = Object.fromEntries(${JSON.stringify(names)}.map((name) => [name, script[name]]));
    ${PRINT}`;
  return run(project, code);
}

async function run(project: Rig, code: string): Promise<string> {
  project.write("check.mjs", code);
  const { code: status, stdout, stderr } = await project.node(["check.mjs"]);
  if (status !== 0) throw new Error(stderr);
  return stdout;
}

describe.for(Object.entries(PLANS))("%s", ([, files]) => {
  test("the script gives the plan's values, and so does the plan imported from the notebook", async () => {
    const project = rig(files);
    const { targets } = await project.json(["export", "script", "-o", "sub/script.mjs"]);
    const names = targets.filter((name: string) => name !== "point");
    const values = await exported(project, "sub/script.mjs", names);
    expect(project.text("sub/script.mjs")).not.toContain('"rmake"');
    expect(values).toBe(await built(project, names));

    await project.json(["export", "notebook"]);
    expect((await project.json(["import", "notebook.md", "--force"])).unplaced).toEqual([]);
    project.remove(".rmake");
    expect(await built(project, names)).toBe(values);
  });
});

const SMALL = `import { target } from "rmake";

// Comes last.
export const b = target(() => twice(a.value));

/** Doubles. */
function twice(n: number): number {
  return n * 2;
}

export const a = target(() => 21); // first
`;

test("a script reads as steps with their comments, and takes more steps back into a plan", async () => {
  const project = rig({ "plan.ts": SMALL });
  await project.json(["export", "script", "-o", "script.ts"]);
  expect(project.text("script.ts").split("// ---- Stand-ins")[0]).toMatchInlineSnapshot(`
    "// Exported from plan.ts. It runs every step in turn, and stores nothing.

    startIn(".");

    /** Doubles. */
    function twice(n: number): number {
      return n * 2;
    }

    // ---- Steps, in dependency order

    export const a = await step("a", () => 21); // first

    // Comes last.
    export const b = await step("b", () => twice(own(a)));

    "
  `);
  project.edit("script.ts", "// ---- Stand-ins", "const c = b + 1;\n\n// ---- Stand-ins");
  await project.json(["import", "script.ts", "--force"]);
  expect(project.text("plan.ts")).toMatchInlineSnapshot(`
    "import { target } from "rmake";

    /** Doubles. */
    function twice(n: number): number {
      return n * 2;
    }

    export const a = target(() => 21); // first

    // Comes last.
    export const b = target(() => twice(a.value));

    export const c = target(() => b.value + 1);
    "
  `);
});

test("a script says so when it cannot know a member's seed, and knows it after a run", async () => {
  const project = rig({
    "plan.ts": `import { map, target } from "rmake";
      export const rows = target(() => [{ n: 1 }, { n: 2 }]);
      export const kept = map({ row: rows }, ({ row }) => row.n);
      export const drawn = map({ kept }, () => Math.random());`,
  });
  await project.json(["export", "script"]);
  expect((await project.node(["script.mjs"])).stderr).toMatch(/^drawn draws other random numbers.*\n$/);
  const values = await built(project, ["drawn"]);
  await project.json(["export", "script", "--force"]);
  expect(await exported(project, "script.mjs", ["drawn"])).toBe(values);
});

test("a script finds files and goes on after allowed failures, and comes back as a plan", async () => {
  const plan = `import { glob, map, target } from "rmake";
    export const files = target(() => glob("*.txt"));
    export const sizes = map({ file: files }, ({ file }) => (file === "b.txt" ? JSON.parse("{") : file.length), { allowFailures: 1 });
    export const summary = target(() => [sizes.value, sizes.failures.map(({ name }) => name)]);`;
  const project = rig({ "plan.ts": plan, "a.txt": "", "b.txt": "" }, { link: ["rmake"] });
  await project.json(["export", "script"]);
  const values = await exported(project, "script.mjs", ["summary"]);
  expect(values).toBe("{ summary: [ [ 5 ], [ 'sizes_b.txt' ] ] }\n");
  await project.json(["import", "script.mjs", "--force"]);
  expect(await built(project, ["summary"])).toBe(values);
});

test("a notebook renders as a report", async () => {
  const project = rig({
    "plan.ts": SMALL,
    "render.ts": 'import { report } from "rmake";\nexport const page = report("notebook.md", "notebook.html");',
  });
  await project.json(["export", "notebook"]);
  expect((await project.make(["-f", "render.ts"])).built).toEqual(["page"]);
  expect(project.text("notebook.html")).toMatch(/<samp>21<[^]*<samp>42</);
});

test.for([
  [["script"], /script\.mjs already exists/],
  [["script", "-o", "plan.ts", "--force"], /plan\.ts is part of the plan/],
  [["notebook", "-o", "script.mjs", "--force"], /cannot be written as script\.mjs/],
] as const)("export %j is refused, and no file changes", async ([args, message]) => {
  const project = rig({ "plan.ts": SMALL, "script.mjs": "mine" });
  const { code, stderr } = await project.run(["export", ...args]);
  expect(stderr).toMatch(message);
  expect([code, project.text("plan.ts"), project.text("script.mjs")]).toEqual([2, SMALL, "mine"]);
});
