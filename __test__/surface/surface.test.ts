// Compares what users and their scripts rely on with the files beside this one. `npm run snapshot` renews them.
import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { COMMANDS, describeCommands } from "./commands.ts";
import { shapeOf } from "./shapes.ts";
import { describeTypes, EXPORTS } from "./types.ts";

const HINT = "if the change is meant, run `npm run snapshot`";

const FILES = {
  "plan.ts": `
    import { readFileSync, writeFileSync } from "node:fs";
    import { fileIn, fileOut, map, target } from "rmake";
    import { unit } from "units";

    const factor = 10;
    const scale = (n: number) => n * factor;
    export const sizes = target(() => readFileSync(fileIn("sizes.txt"), "utf8").split(" ").map(Number));
    export const fit = map({ n: sizes }, ({ n }) => scale(n));
    export const note = target(() => {
      console.log("writing");
      writeFileSync(fileOut("note.txt"), fit.value.join(unit) + process.env.LABEL);
    });
  `,
  "broken.ts": `
    import { target } from "rmake";
    export const blind = target(() => eval("1"));
    export const wrong = target(() => { throw new Error("no data " + blind.value); }, { retries: 1 });
  `,
  "tried.ts": `
    import { param, target } from "rmake";
    const k = param("k", 1, { choices: [1, 2], about: "a factor" });
    export const rows = target(() => [{ id: 1, x: k }]);
    export const score = target(() => ({ x: rows.value[0].x }), { metric: true });
    export const drawn = target(() => Math.random());
  `,
  "cycle.ts": 'import { target } from "rmake";\nconst a = target(() => b.value), b = target(() => a.value);\n',
  "script.ts": "const a = 1;\nlet b = a + 1;\nif (b++) process.exit(0);\ndisplay(b);\n",
  "sizes.txt": "1 2",
  "node_modules/units/package.json": '{ "name": "units", "version": "1.0.0" }',
  "node_modules/units/index.js": 'exports.unit = "g";',
};

test("the public types", async () => {
  await expect(describeTypes(), HINT).toMatchFileSnapshot("types.txt");
});

test("every export has a doc comment", () => {
  expect(EXPORTS.filter(({ isDocumented }) => !isDocumented).map(({ name }) => name)).toEqual([]);
});

test.each(["rmake", "rmake/digest"])("%s exports the values that its types declare", async (module) => {
  const declared = EXPORTS.filter((each) => each.module === module && each.isValue).map(({ name }) => name);
  const project = rig({}, { link: ["rmake"] });
  const script = `import * as all from "${module}"; console.log(JSON.stringify(Object.keys(all)));`;
  const found: string[] = JSON.parse((await project.node(["--input-type=module", "--eval", script])).stdout);
  // Node adds these two to every CommonJS module.
  expect(found.filter((name) => !["default", "module.exports"].includes(name))).toEqual(declared.toSorted());
});

test("the commands and flags", async () => {
  await expect(describeCommands(), HINT).toMatchFileSnapshot("commands.txt");
});

test("the shape of each command's JSON, and its exit status", async () => {
  const project = rig(FILES);
  const sections: string[] = [];
  const called = new Set<string>();
  async function record(...calls: string[]): Promise<void> {
    for (const call of calls) {
      const args = call.split(" ");
      const { code, stdout } = await project.run([...args, "--json"]);
      sections.push([`rmake ${call} --json (exit ${code})`, ...shapeOf(stdout)].join("\n  "));
      called.add(args[0]);
    }
  }

  await record("predict -j 1", "make -j 1", "read fit", "list", "deps note", "deps fit", "diagnose note", "times");
  await record("history", "manifest", "verify");
  await record("du", "push --remote ../remote", "pull --remote ../remote --store ../other");
  project.edit("plan.ts", "n * factor", "n + factor");
  await record("outdated --check", "why note", "graph");
  await project.make();
  project.edit("plan.ts", "n + factor", "n * factor");
  await record("outdated", "make fit -j 1");
  project.edit("plan.ts", "writing", "saving");
  await record("accept note", "clean note", "gc", "export script -o exported.mjs");
  await record("make -f tried.ts --store ../tried -j 1", "params -f tried.ts --set k=2");
  project.edit("tried.ts", "const drawn", "const again");
  await record("mv drawn again -f tried.ts --store ../tried");
  await project.make(["-f", "tried.ts", "--store", "../tried", "--set", "k=2"]);
  await record("runs --store ../tried", "diff 1 rows score --store ../tried");
  await record("check -f broken.ts", "make -f broken.ts", "diagnose wrong -f broken.ts", "make -f cycle.ts");
  await record("init --list", "init -o starter", "import script.ts -o imported.ts", "template slurm");

  // A worker needs a server, and prints only the event `message`. The prompt has no JSON.
  expect(COMMANDS.filter((name) => !called.has(name))).toEqual(["repl", "worker"]);
  await expect(`${sections.join("\n\n")}\n`, HINT).toMatchFileSnapshot("json.txt");
});
