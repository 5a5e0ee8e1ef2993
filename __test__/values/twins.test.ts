import { expect, test } from "vitest";
import { failures, project, ran } from "../files/support.ts";

const UNIT = "const unit = () => class Quantity { v = 1; };\n";
const TWINS = expect.stringContaining("several classes with that name and code");

test("an instance is refused if its class cannot be told from another", async () => {
  const plan = `import { Failure as A } from "./a.ts";
import { Failure as B } from "./b.ts";
${UNIT}const Metres = unit(), Feet = unit();
export const made = target(() => new Feet());
export const imported = target(() => [new B(), A.name]);`;
  const p = project(plan, { "a.ts": "export class Failure {}", "b.ts": "export class Failure {}" });
  expect(await failures(p)).toEqual({ made: TWINS, imported: TWINS });
});

test("classes with their own names read back, though their bases are alike", async () => {
  const p = project(`${UNIT}class Metres extends unit() {}
class Feet extends unit() {}
export const a = target(() => new Feet());
export const out = target(() => [a.value instanceof Metres, a.value instanceof Feet]);`);
  expect(await ran(p)).toEqual(["a", "out"]);
  expect(await p.read("out")).toEqual([false, true]);
});

test("an instance that was stored before its class had a twin is not read as the twin", async () => {
  const p = project(`${UNIT}const Feet = unit();
export const a = target(() => new Feet());`);
  await ran(p);
  p.edit(
    "plan.ts",
    "const Feet",
    "const Metres = unit();\nconst out = target(() => a.value instanceof Metres);\nconst Feet",
  );
  expect(await failures(p)).toEqual({ out: TWINS });
});
