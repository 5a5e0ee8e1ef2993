import { expect, test } from "vitest";
import { builds, namesIn, plan } from "../plan.ts";
import { made } from "../rig.ts";

test("higher priority starts first, also among members", async () => {
  const p = plan(`
    export const low = target(() => 1, { priority: -1 });
    export const plain = target(() => 1);
    export const f = map({ n: [1, 2] }, () => 1, { priority: 0.5 });
    export const high = target(() => 1, { priority: 9 });`);
  expect(namesIn(await p.events(["-j", "1"]), "started")).toEqual(["high", "f_1", "f_2", "plain", "low"]);
});

test("then the longest remaining path by recorded times starts first, as predicted", async () => {
  const p = plan(`
    export const quick = target(() => 1);
    export const head = target(() => 1);
    export const tail = target(() => new Promise((done) => setTimeout(done, 500, head.value)));`);
  await builds(p);
  const { workers } = await p.json(["predict", "-j", "1", "--from-scratch"]);
  const started = namesIn(await p.events(["-j", "1", "--force"]), "started");
  expect([started, workers[0]]).toEqual([
    ["head", "tail", "quick"],
    ["head", "tail", "quick"],
  ]);
});

test("cores count against jobs, and a target that wants more than there are runs alone", async () => {
  const p = plan(`
    const pause = ({ cores }) => new Promise((done) => setTimeout(done, 50, cores));
    export const narrow = map({ n: [1, 2, 3, 4] }, (_, context) => pause(context));
    export const wide = map({ n: [1, 2] }, (_, context) => pause(context), { cores: 2 });
    export const huge = target(pause, { cores: 64 });`);
  const cores = (name: string): number => ({ narrow: 1, wide: 2, huge: 3 })[name.split("_")[0]]!;
  let [busy, most] = [0, 0];
  for (const event of await p.events(["-j", "3"])) {
    if (event.type === "started") most = Math.max(most, (busy += cores(event.name)));
    if (event.type === "built") busy -= cores(event.name);
  }
  expect([most, busy]).toEqual([3, 0]);
  expect([await p.read("wide"), await p.read("huge")]).toEqual([[2, 2], 3]);
});

test("jobs targets do run at once", async () => {
  const p = plan(`
    export const meet = map({ n: [1, 2, 3] }, async ({ n }) => {
      fs.writeFileSync("here" + n, "");
      while (![1, 2, 3].every((other) => fs.existsSync("here" + other))) await new Promise((done) => setTimeout(done, 5));
    });`);
  expect(await builds(p, "-j", "3")).toEqual(["meet_1", "meet_2", "meet_3"]);
});

const DRAWS = `
  const draw = async ({ seed }) => [seed, Math.random(), await new Promise((done) => setImmediate(() => done(Math.random())))];
  export const a = target(draw);
  export const b = target(draw);
  export const own = target(draw, { seed: 5 });
  export const f = map({ n: [1, 2] }, (_, context) => draw(context));
  export const steady = target(() => 1);
  export const all = target(() => [a.value, b.value, own.value, ...f.value]);`;

test("draws are the same under any order, job count and back end", async () => {
  const p = plan(DRAWS);
  await builds(p, "-j", "1");
  const draws = await p.read<number[][]>("all");
  expect(new Set(draws.flat()).size).toBe(15);
  p.remove(".rmake");
  await builds(p, "f_2", "b", "-j", "3");
  await builds(p, "--backend", "processes", "-j", "2");
  expect(await p.read("all")).toEqual(draws);
});

test("a new root seed rebuilds only what drew from it", async () => {
  const p = plan(DRAWS);
  await builds(p);
  const before = await p.read("a");
  expect(await builds(p, "--seed", "1")).toEqual(["a", "all", "b", "f_1", "f_2"]);
  expect(await p.read("a")).not.toEqual(before);
});

test("a command is told its name, attempt and meta, and a change of meta reaches it", async () => {
  const p = plan(`
    const tell = ({ name, attempt, cores, meta, signal }) => ({ name, attempt, cores, meta, aborted: signal.aborted });
    export const f = map({ n: [1] }, (_, context) => tell({ ...context }), { meta: { unit: "kg" } });`);
  await builds(p);
  expect(await p.read("f_1")).toEqual({ name: "f_1", attempt: 1, cores: 1, meta: { unit: "kg" }, aborted: false });
  p.edit("plan.ts", '"kg"', '"lb"');
  await builds(p);
  expect(await p.read("f_1")).toMatchObject({ meta: { unit: "lb" } });
});

test("options that only steer the run outdate nothing", async () => {
  const p = plan(`export const a = target(() => 1, {});`);
  await builds(p);
  p.edit("plan.ts", "{})", '{ priority: 2, retries: 1, timeout: 60, cpuTimeout: 60, cores: 2, memory: "speed" })');
  expect(made(await p.events())).toMatchObject({ built: [], recovered: [], skipped: ["a"] });
});

test("the path of an axis's target counts the members that it has yet to give", async () => {
  const p = plan(`
    const nap = (ms) => new Promise((done) => setTimeout(done, ms, 1));
    export const other = target(() => nap(150));
    export const ns = target(() => [1]);
    export const f = map({ n: ns }, () => nap(700));`);
  await builds(p);
  expect(namesIn(await p.events(["-j", "1", "--force"]), "started")).toEqual(["ns", "f_1", "other"]);
});
