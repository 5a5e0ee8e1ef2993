import { expect, test } from "vitest";
import type { Prediction, Timing } from "../../ts/protocol/results.ts";
import { builds, plan } from "../plan.ts";

test("drake's reference plan is predicted as drake predicts it", async () => {
  const p = plan(`
    const data = ["small", "large"].map((name) => target(() => 1, { name }));
    const fits = data.flatMap((rows) => [1, 2].map((n) => target(() => rows.value, { name: \`regression\${n}_\${rows.name}\` })));
    const summaries = fits.flatMap((fit) => ["summ", "coef"].map((kind) => target(() => fit.value, { name: \`\${kind}_\${fit.name}\` })));
    const [small, large, coef] = [data[0], data[1], summaries[3]];
    export const report = target(() => [small.value, large.value, coef.value]);`);
  const prediction = await p.json<Prediction>(["predict", "-j", "3", "--default-time", "7200", "--time", "report=5"]);
  const drake = [100805, 50405, 36005, 28805, 28800, 28800, 28800, 21605];
  expect(prediction.byJobs).toEqual(drake.map((seconds, index) => ({ jobs: index + 1, seconds })));
  expect(prediction.criticalPath).toEqual({
    seconds: 21605,
    names: ["small", "regression2_small", "coef_regression2_small", "report"],
  });
  expect([prediction.seconds, prediction.workers.length, new Set(prediction.workers.flat()).size]).toEqual([
    36005, 3, 15,
  ]);
  expect(prediction.untimed).toHaveLength(14);
});

test("only outdated targets count unless --from-scratch, and a family's time is each member's", async () => {
  const p = plan(`
    export const ns = target(() => [1, 2, 3]);
    export const fit = map({ n: ns }, ({ n }) => n * 2);
    export const best = target(() => Math.max(...fit.value));`);
  const predict = (...args: string[]): Promise<Prediction> =>
    p.json(["predict", "-j", "2", "--time", "ns=100", "--time", "fit=10", "--time", "best=1", ...args]);
  await builds(p);
  expect(await predict()).toMatchObject({ seconds: 0, workers: [] });
  expect(await predict("--from-scratch")).toMatchObject({ seconds: 121, untimed: [] });
  p.edit("plan.ts", "n * 2", "n * 3");
  expect(await predict("--time", "fit_3=30")).toMatchObject({
    seconds: 31,
    workers: [
      ["fit_3", "best"],
      ["fit_1", "fit_2"],
    ],
  });
  expect(await builds(p)).toEqual(["best", "fit_1", "fit_2", "fit_3"]);
});

test("recorded times feed times, the trace and the prediction", async () => {
  const p = plan(`
    export const nap = target(() => new Promise((done) => setTimeout(done, 300, 1)));
    export const after = target(() => nap.value);`);
  await builds(p);
  const times = await p.json<Timing[]>(["times", "--trace", "trace.json"]);
  const [nap, after] = ["nap", "after"].map((name) => times.find((timing) => timing.name === name)!);
  expect(nap.seconds).toBeGreaterThan(0.29);
  expect(nap.cpuSeconds).toBeLessThan(nap.seconds - 0.2);

  const { traceEvents } = JSON.parse(p.text("trace.json"));
  const slices = traceEvents.filter(({ ph }: { ph: string }) => ph === "X").toSorted((a, b) => a.ts - b.ts);
  expect(slices).toMatchObject([{ name: "nap", dur: expect.closeTo(nap.seconds * 1e6, -1) }, { name: "after" }]);
  expect(slices[1].ts).toBeGreaterThanOrEqual(slices[0].ts + slices[0].dur);

  p.edit("plan.ts", "export const after", "export const fresh = target(() => 1);\nexport const after");
  const prediction = await p.json<Prediction>(["predict", "--from-scratch", "-j", "1"]);
  expect(prediction.seconds).toBeCloseTo(nap.seconds + after.seconds, 3);
  expect(prediction.untimed).toEqual(["fresh"]);
  expect((await p.run(["predict", "--from-scratch"])).stdout).toContain("fresh");
});

test.each(["nosuch=1", "a=-1", "a=soon", "a"])("--time %s is a wrong call", async (time) => {
  const { code, stderr } = await plan(`export const a = target(() => 1);`).run(["predict", "--time", time]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/nosuch|--time/)]);
});
