import { join } from "node:path";
import { expect, test } from "vitest";
import { importsUnder, layerFaults } from "../scripts/lib/layers.ts";
import { rig } from "./rig.ts";

const faults = (files: Record<string, string>) => layerFaults(importsUnder(join(rig(files).root, "ts")));

test.each([
  `import { a } from "../ui/a.ts";`,
  `import type { A } from "../ui/a.ts";`,
  `export * from "../ui/a.ts";`,
  `const a = lazy<typeof import("../ui/a.ts")>("a");`,
  `const a = require("../ui/a");`,
])("the layers refuse %s in a lower folder", (line) => {
  expect(faults({ "ts/plan/b.ts": line, "ts/ui/a.ts": "" })).toEqual([
    "plan/b.ts imports ui/a.ts, but ui does not come before plan",
  ]);
  expect(faults({ "ts/cli/b.ts": line, "ts/ui/a.ts": "" })).toEqual([]);
  expect(faults({ "ts/graph/b.ts": line, "ts/ui/a.ts": "" })).toHaveLength(1);
});

test("the layers refuse a circle inside a folder, and a folder that has no layer", () => {
  const circle = { "ts/ui/a.ts": `import "./b.ts";`, "ts/ui/b.ts": `import type { A } from "./a.ts";` };
  expect(faults(circle)).toEqual(["a circle: ui/a.ts → ui/b.ts → ui/a.ts"]);
  expect(faults({ "ts/new/a.ts": "" })[0]).toContain("is in no layer");
});
