import type { Files } from "../rig.ts";

/** Plans that a script must give the same values as, by what is hard about each. */
export const PLANS: Record<string, Files> = {
  "order, copies, promises and seeds": {
    "plan.ts": `import { readFileSync, writeFileSync } from "node:fs";
      import { type Target, defineConfig, fileIn, fileOut, ignore, target } from "rmake";
      class Point { constructor(public x: number) {} twice() { return this.x * 2; } }
      enum Side { Left = "l" }
      const first = () => rows.value[0];
      export const after = target(() => [sorted.value, rows.value, first()])
      export const sorted = target(() => (rows.value.sort(), [rows.value, first()]));
      export const rows: Target<number[]> = target(() => Promise.resolve([3, 1, 2]));
      export const point = target(() => ({ at: new Point(2), when: new Date(0), map: new Map([[1, new Set([2])]]) }));
      export const used = target(() => [point.value.at.twice(), +point.value.when, point.value.map.get(1)!.has(2), Side.Left]);
      export const read = target(() => readFileSync(fileIn("out/a.txt"), "utf8"));
      export const write = target(() => (writeFileSync(fileOut("out/a.txt"), ignore(() => "text")), 0));
      export const draw = target(async ({ name, seed }) => [name, seed, Math.random(), await 0, Math.random()]);
      export const fixed = target(() => Math.random(), { seed: 7 });
      export const step = target(() => ((own) => own + fixed.value)(1));
      export default defineConfig({ seed: 42 });`,
  },
  families: {
    "plan.ts": `import { combine, cross, group, map, reduce, split, target } from "rmake";
      const reg1 = (d: number[]) => d[0] + Math.random(), reg2 = (d: number[]) => d[1] + Math.random();
      export const data = map({ n: [48, 64] }, ({ n }) => [n, Math.random()]);
      export const reg = cross({ fun: [reg1, reg2], data }, ({ fun, data, n }) => fun(data) + n);
      export const winners = combine(reg, ["data"], (values, { data }, { name }) => [name, values, data, Math.random()]);
      export const repeats = map({ x: [1, 1, 1] }, () => Math.random(), { seed: 3 });
      export const odd = map({ x: [{ a: 1 }, "a/b c", "1", 1, null, "x".repeat(99), -1.5] }, (_, { name }) => name + Math.random());
      export const custom = map({ pair: [["a", "b"]] }, () => Math.random(), { id: ({ pair }) => pair.join("-") });
      export const rows = target(() => [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
      export const slices = map({ part: split(rows, 4) }, ({ part }) => [part.reverse(), Math.random()]);
      export const groups = map({ rows: group(rows, (n) => n % 3) }, ({ rows }) => [rows, Math.random()]);
      export const each = map({ n: rows }, ({ n }) => String(n));
      export const tree = reduce(each, (a, b) => "(" + a + " " + b + ")");
      export const instances = map({ o: [{ n: 1 }], k: [new (class { #k = 2; get k() { return this.#k; } })()] }, ({ o, k }) => o.n++ + k.k);
      export const echo = map({ data }, (args) => args, { format: "json" });
      export const none = map({ n: [] }, () => 1);
      export const walked = target(() => [[...repeats.entries()], none.value]);`,
  },
  "loops and factories": {
    "plan.ts": `import { map, reduce, target } from "rmake";
      function scaled(by: number) { const made = target(() => base.value * by + Math.random()); return made; }
      export const base = target(() => 2);
      export const triple = scaled(3);
      const all = [1, 2].map((n) => target(({ name }) => name + triple.value, { name: "part " + n }));
      export const joined = reduce(all, (a, b) => a + b);
      export const over = map({ t: [base, triple] }, ({ t }) => t + Math.random());
      export const names = target(() => all.map((it) => [it.name, it.value]));`,
  },
  modules: {
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    "plan.ts": `import * as rmake from "rmake";
      import triple, { scale as lib, type Unit, where } from "@lib/index";
      import * as other from "./lib/other.js";
      import numbers from "./numbers.json";
      import { legacy } from "./legacy.cjs";
      export * from "./lib/steps.ts";
      const scale = (n: Unit) => n * 10;
      export const all = rmake.target(() => [scale(1), lib(1), triple(1), other.scale(1), Object.keys(other), lib.name, scale.name]);
      export const files = rmake.target(async () => [numbers, legacy(), where(), (await import("./lib/late.ts")).late]);`,
    "lib/index.ts": `import { readFileSync } from "node:fs";
      import { fileIn } from "rmake";
      export type Unit = number;
      export { scale } from "./other.ts";
      export const where = () => readFileSync(fileIn(import.meta.dirname + "/here.txt"), "utf8");
      export default function (n: number) { return n * 3; }`,
    "lib/other.ts": "export function scale(n: number) { return n * 2; }\nexport interface Shape {}",
    "lib/steps.ts":
      'import { target as t } from "rmake";\nimport { all } from "../plan.ts";\nexport const far = t(() => all.value.length);',
    "lib/late.ts": "export const late = 5;",
    "lib/here.txt": "here",
    "numbers.json": "[1, 2]",
    "legacy.cjs": "exports.legacy = () => 4;",
  },
};
