// Many small scenarios in one project, so that each edit also shows that no other scenario's target runs.
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Files, type Rig, rig } from "../rig.ts";

export { installed, KIT } from "./packages.ts";

export interface Scenario {
  /** The top level of the scenario's module. */
  top?: string;
  /** The expression that its target computes. */
  command: string;
  /** Other files, beside the module, which is `main.ts`. */
  files?: Record<string, string>;
  /** Replacements, each in the first file that has the text, or in the file that is named. */
  edits: [from: string, to: string, file?: string][];
  /** The target's value after the edits. */
  value: unknown;
}

const filesOf = ({ top = "", command, files }: Scenario): Record<string, string> => ({
  "main.ts": `import { fileIn, fileOut, ignore, noDeps, target } from "rmake";\n${top}\nexport const command = async () => ${command};\n`,
  ...files,
});

function plan(count: number): string {
  const ids = Array.from({ length: count }, (_, id) => id);
  return `import { writeFileSync } from "node:fs";
import { fileOut, target } from "rmake";
${ids.map((id) => `import { command as c${id} } from "./s${id}/main.ts";`).join("\n")}
const all = [${ids.map((id) => `c${id}`).join(", ")}].map((command, id) => target(command, { name: "s" + id }));
target(() => writeFileSync(fileOut("values.json"), JSON.stringify(all.map((each) => each.value))), { name: "values" });
`;
}

/** Defines a test for each scenario: after its edits, its target runs or not, no other runs, and it has its value. */
export function scenarios(
  rebuilds: boolean,
  table: Record<string, Scenario>,
  shared: Files = {},
  link: string[] = [],
): void {
  const list = Object.entries(table);
  let project: Rig;
  beforeAll(async () => {
    project = rig({ ...shared, "plan.ts": plan(list.length) }, { link });
    list.forEach(([, scenario], id) => {
      for (const [file, text] of Object.entries(filesOf(scenario))) project.write(`s${id}/${file}`, text);
    });
    const { code, stderr } = await project.run(["-k"]);
    if (code !== 0 || /cannot see|not defined/.test(stderr)) throw new Error(stderr);
  });
  afterAll(() => project.dispose());

  list.forEach(([title, scenario], id) => {
    test(title, async () => {
      const paths = Object.keys(filesOf(scenario)).map((file) => `s${id}/${file}`);
      for (const [from, to, file] of scenario.edits) {
        const path = file ? `s${id}/${file}` : paths.find((each) => project.text(each).includes(from));
        project.edit(path ?? paths[0], from, to);
      }
      const { built, recovered, failed } = await project.make(["-j", "1"]);
      const ran = [...built, ...recovered].filter((name) => name !== "values");
      expect({ ran, failed }).toEqual({ ran: rebuilds ? [`s${id}`] : [], failed: [] });
      expect((JSON.parse(project.text("values.json")) as unknown[])[id]).toEqual(scenario.value);
    });
  });
}

/** A constant `v` that changes from one expression to another. */
export const change = (from: string, to: string, command: string, value: unknown, top = ""): Scenario => ({
  top: `${top}\nconst v = ${from};`,
  command,
  edits: [[`const v = ${from};`, `const v = ${to};`]],
  value,
});

export const kit = 'import * as kit from "kit";\nimport { Client, connect, memoize, twice, thrice } from "kit";\n';
export const two = { edits: [["/*!*/ 1", "2"]] as Scenario["edits"], value: 2 };
