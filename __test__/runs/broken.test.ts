import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { builds, plan } from "../plan.ts";
import type { Rig } from "../rig.ts";

let p: Rig;
let [sound, history] = ["", ""];
beforeAll(async () => {
  p = plan("export const kept = target(() => 1);\n");
  await builds(p);
  [sound, history] = [p.text("plan.ts"), (await p.run(["history"])).stdout];
});
afterAll(() => p.dispose());

test.each([
  ["a syntax error", "const a = target(() => 1 +);", [], ["plan.ts:5:27"]],
  [
    "a cycle",
    "const a = target(() => b.value);\nconst b = target(() => a.value);",
    [],
    ["a → b → a", "plan.ts:5", "plan.ts:6"],
  ],
  [
    "a cycle through a file",
    'const a = target(() => [b.value, fileOut("x")]);\nconst b = target(() => fileIn("x"));',
    [],
    ["b reads x, which a writes", "plan.ts:6"],
  ],
  ["a name used twice", 'target(() => 2, { name: "kept" });', [], ['"kept" is used twice', "plan.ts:4", "plan.ts:5"]],
  ["a target with no name", "target(() => 2);", [], ["name", "plan.ts:5"]],
  ["an unknown name", "", ["kep"], ['"kep"', "Did you mean kept?"]],
  ["an unknown member", "const f = map({ n: [10] }, () => 1);", ["f_11"], ['"f_11"', "Did you mean f_10?"]],
  ["a missing input", 'const a = target(() => fileIn("gone.csv"));', [], ["gone.csv", "plan.ts:5"]],
])("%s gets one message with its place, and the store stays as it was", async (_, fault, names, words) => {
  // The edit would rebuild `kept`, if anything ran.
  p.write("plan.ts", sound.replace("() => 1", "() => 7") + fault);
  const { code, stdout, stderr } = await p.run(["make", ...names]);
  expect([code, stdout, stderr.match(/^error/gm)]).toEqual([2, "", ["error"]]);
  for (const word of words) expect(stderr).toContain(word);
  p.write("plan.ts", sound);
  expect((await p.run(["history"])).stdout).toBe(history);
});

test("check finds a missing input, an undefined name and a blind spot, without building", async () => {
  const q = plan(`
    export const a = target(() => fileIn("gone.csv"));
    export const b = target(() => nowhere + 1);
    export const c = target(() => eval("1"));`);
  const { code, stdout } = await q.run(["check", "--json"]);
  const found = JSON.parse(stdout).problems.map(({ kind, places }) => `${kind} ${places[0].line}`);
  expect([code, found.toSorted()]).toEqual([1, ["blind-spot 7", "missing-input 5", "undefined-name 6"]]);
  expect(readdirSync(q.root)).toEqual(["plan.ts"]);
});

test("looking changes no byte of the store, and tells what will run from what may", async () => {
  const q = plan(
    `export const ns = target(() => json("ns.json"));
     export const f = map({ n: ns }, ({ n }) => n, { trigger: { change: () => 1 } });
     export const sum = target(() => f.value.reduce((a, b) => a + b));
     export const apart = target(() => 1);`,
    { "ns.json": "[1, 2]" },
  );
  await builds(q);
  q.write("ns.json", "[1, 3]");
  const bytes = (): string[][] =>
    readdirSync(q.path(".rmake"), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => [entry.name, readFileSync(join(entry.parentPath, entry.name), "latin1")]);
  const before = bytes();
  const looks = [["outdated"], ["why", "sum"], ["deps", "f_1"], ["list"], ["graph"], ["predict"], ["manifest"]];
  const [outdated, why, deps] = await Promise.all(looks.map((look) => q.json(look)));
  expect(outdated.map(({ name, certain }) => `${name} ${certain ? "will" : "may"}`)).toEqual([
    "ns will",
    "f_1 may",
    "f_2 may",
    "sum may",
  ]);
  expect(why.chain[0]).toMatchObject({ name: "ns", reasons: [{ kind: "file", subject: "ns.json" }] });
  expect(deps.targets).toEqual(["ns"]);
  expect(bytes()).toEqual(before);
  expect(await builds(q)).toEqual(["f_3", "ns", "sum"]);
});
