import { expect, test } from "vitest";
import { experiment, project } from "./project.ts";

test("why folds families into a few lines", async () => {
  const p = project(`const depth = 2;
const fit = map({ k: Array.from({ length: 30 }, (_, k) => k) }, ({ k }) => k * depth);
const score = map({ model: fit }, ({ model }) => model + 1);
const sum = reduce(score, (a, b) => a + b);
export const best = target(() => sum.value + score.value[0]);`);
  await p.make();
  p.edit("plan.ts", "depth = 2", "depth = 3");
  expect((await p.run(["why", "best"])).stdout).toMatchInlineSnapshot(`
    "best may run, if what it needs gives a new result:
      fit (30 members): depth changed from 2 to 3
      score (30 members): fit may change
      sum (15 of 28 members): score may change
      best: sum may change; score may change
    "
  `);
  await p.make();
  expect((await p.run(["why", "score"])).stdout).toMatch(
    /:\n {2}score \(29 of 30 members\): fit changed\n {2}score_fit_0: there was no earlier result\n$|:\n {2}score_fit_0: there was no earlier result\n {2}score \(29 of 30 members\): fit changed\n$/,
  );
});

test("why gives a parameter's two values, and the diff of a small text", async () => {
  const p = experiment();
  await p.make();
  p.edit("query.sql", "from t", "from u");
  expect((await p.run(["why", "rows", "--set", "sample=600"])).stdout).toContain("rows: sample changed from 3 to 600");
  expect((await p.run(["why", "size"])).stdout).toMatch(/query\.sql changed\n.*\n +select a\n +-from t\n +\+from u\n/);
});

test("what came from the environment or a private file is neither shown nor stored", async () => {
  const p = project(
    `const key = process.env.KEY, part = process.env.KEY.slice(2), n = Number(process.env.N) * 2;
    const token = fs.readFileSync(".env", "utf8"), options = { mode: "fast", sizes: [1, 0.5] };
    export const a = target(() => [key, part, n, token, options, fs.readFileSync(fileIn(".env"))].length);`,
    { ".env": "TOKEN=hunter-one" },
  );
  await p.make([], { env: { KEY: "k-first-word", N: "40041" } });
  p.write(".env", "TOKEN=hunter-two");
  p.edit("plan.ts", '"fast"', '"slow"');
  const env = { KEY: "k-second-word", N: "40042" };
  const [text, json] = [
    (await p.run(["why", "a"], { env })).stdout,
    JSON.stringify(await p.json(["why", "a"], { env })),
  ];
  await p.make([], { env });
  const diff = JSON.stringify(await p.json(["diff", "1"]));
  expect(text).toContain('options changed from { mode: "fast", sizes: [1, 0.5] } to { mode: "slow", sizes: [1, 0.5] }');
  expect(text).toContain("key changed");
  expect(text + json + diff).not.toMatch(/-word|8008|hunter/);
});

test("a run's summary gives a line number only if it holds for all the targets beside it", async () => {
  const p = project("export const a = target(() => 1);\nexport const b = target(() => 2);");
  await p.make();
  p.edit("plan.ts", /=> /g, "=> 10 * ");
  const { stderr } = await p.run(["-j", "1"]);
  const because = stderr.slice(stderr.indexOf("because"));
  expect(because).not.toMatch(/plan\.ts:\d.*\((a, b|2 targets)\)/);
  expect(because).toContain("its command changed");
});
