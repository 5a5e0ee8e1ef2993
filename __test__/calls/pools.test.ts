import { describe, expect, test } from "vitest";
import { failuresIn, namesIn } from "../plan.ts";
import { made } from "../rig.ts";
import { calling } from "./service.ts";

describe.each(["threads", "processes"])("on %s", (backend) => {
  const flags = ["--backend", backend, "-j", "1"];

  test("a pool's commands take no job, share one thread, and keep to its limit across families", async () => {
    const [p, service] = await calling(`
      const api = pool({ concurrency: 6 });
      const ask = async ({ n }, { name }) => (await call(name), thread());
      export const a = map({ n: range(4) }, ask, { pool: api });
      export const b = map({ n: range(20) }, ask, { pool: api });`);
    service.gather(6);
    expect((await p.make(flags)).built).toHaveLength(24);
    expect(service.mostOpen).toBe(6);
    expect(new Set([...(await p.read<string[]>("a")), ...(await p.read<string[]>("b"))]).size).toBe(1);
    p.edit("plan.ts", "concurrency: 6", "concurrency: 7");
    expect((await p.make(flags)).built).toEqual([]);
  });

  test("attempts that are open on one worker keep their own output, draws, files and variables", async () => {
    const [p, service] = await calling(
      `export const each = map({ n: range(3) }, async ({ n }) => {
        console.log("before", n);
        const first = Math.random();
        await call(n);
        console.log("after", n);
        return [first, Math.random(), json(n + ".json"), process.env["V" + n]];
      }, { concurrency: 3 });`,
      { "0.json": "0", "1.json": "1", "2.json": "2" },
    );
    service.gather(3);
    await p.make(flags);
    expect((await p.json(["diagnose", "each_1"])).output).toBe("before 1\nafter 1\n");
    expect(await p.json(["deps", "each_1"])).toMatchObject({ inputs: ["1.json"], env: ["V1"] });
    const together = await p.read("each");
    p.edit("plan.ts", "{ concurrency: 3 }", "{}");
    expect((await p.make([...flags, "--force"])).built).toHaveLength(3);
    expect(await p.read("each")).toEqual(together);
  });

  test.each([
    ["that honours its signal", "await call('stuck', signal)", "timeout"],
    ["that exits", "process.exit(3)", "exit"],
    ["whose timer throws", "await new Promise(() => setTimeout(() => { throw new Error('no'); }))", "error"],
  ])("a command %s fails alone, and its neighbours' calls are made once", async (_, fault, kind) => {
    const [p, service] = await calling(`
      const api = pool({ concurrency: 3 });
      export const good = map({ n: range(2) }, ({ n }) => call(n), { pool: api, priority: 1 });
      export const bad = target(async (${fault.includes("signal") ? "{ signal }" : ""}) => { ${fault}; }, { pool: api, timeout: 0.3 });`);
    service.handle = () => {};
    const live = p.start([...flags, "-k", "--json"]);
    expect((await live.waitForEvent("failed", "bad")).error.kind).toBe(kind);
    service.handle = (request) => request.answer();
    for (const request of service.open) if (request.item !== "stuck") request.answer();
    await live.done;
    expect(made(live.events)).toMatchObject({ built: ["good_0", "good_1"], failed: ["bad"] });
    expect(service.take().filter((item) => item !== "stuck")).toEqual(["0", "1"]);
  });

  test("a command that ignores its signal keeps its place until its thread is ended, which costs the others no retry", async () => {
    const [p, service] = await calling(`
      const api = pool({ concurrency: 2 });
      export const bad = target(() => call("stuck"), { pool: api, timeout: 0.3, priority: 1 });
      export const good = map({ n: range(2) }, async ({ n }, { attempt }) => (await call(n), attempt), { pool: api });`);
    service.handle = ({ item, number, answer }) => (item === "1" || number > 1) && answer();
    expect(failuresIn(await p.events([...flags, "-k"]))).toEqual({ bad: expect.objectContaining({ kind: "timeout" }) });
    expect([await p.read("good"), service.take()]).toEqual([
      [1, 1],
      ["0", "0", "1", "stuck"],
    ]);
  });

  test.each(["timeout", "cpuTimeout"])(
    "a busy loop's %s ends its thread, and the others use no retry",
    async (limit) => {
      const [p, service] = await calling(`
      export const each = map({ n: range(3) }, async ({ n }, { attempt }) => {
        await call(n);
        while (n === 1);
        return attempt;
      }, { concurrency: 3, ${limit}: 2 });`);
      service.handle = (request) => {
        if (request.number > 1) request.answer();
        else if (service.open.size === 3) [...service.open].find(({ item }) => item === "1")!.answer();
      };
      const events = await p.events([...flags, "-k"]);
      expect(failuresIn(events)).toEqual({ each_1: expect.objectContaining({ kind: "timeout" }) });
      expect(namesIn(events, "retry")).toEqual([]);
      expect([await p.read("each_0"), await p.read("each_2")]).toEqual([1, 1]);
      expect(service.take()).toEqual(["0", "0", "1", "2", "2"]);
    },
  );

  test("Ctrl-C starts nothing more, and the calls in flight are stored", async () => {
    const [p, service] = await calling(
      `export const each = map({ n: range(6) }, ({ n }, { signal }) => call(n, signal), { concurrency: 2 });`,
    );
    service.handle = () => {};
    const live = p.start([...flags, "--json"]);
    const held = await service.holding(2);
    void live.killGroup("SIGINT");
    await live.waitFor("Stopping");
    for (const request of held) request.answer();
    expect((await live.done).code).toBe(130);
    expect([made(live.events).built, service.take()]).toEqual([
      ["each_0", "each_1"],
      ["0", "1"],
    ]);
    service.handle = (request) => request.answer();
    expect((await p.make(flags)).built).toHaveLength(4);
  });
});

test("when a shared process crashes, each of its commands runs again alone, and only the culprit fails", async () => {
  const [p, service] = await calling(`
    export const each = map({ n: range(3) }, async ({ n }) => {
      await call(n);
      if (n === 1) process.kill(process.pid, "SIGKILL");
      return n;
    }, { concurrency: 3 });`);
  service.handle = (request) => {
    if (request.number > 1) request.answer();
    else if (service.open.size === 3) [...service.open].find(({ item }) => item === "1")!.answer();
  };
  const events = await p.events(["--backend", "processes", "-k"]);
  expect(failuresIn(events)).toEqual({ each_1: expect.objectContaining({ kind: "crash" }) });
  expect(made(events).built).toEqual(["each_0", "each_2"]);
});

test("a second Ctrl-C does not wait for the calls in flight", async () => {
  const [p, service] = await calling(
    `export const each = map({ n: range(2) }, ({ n }) => call(n), { concurrency: 2 });`,
  );
  service.handle = () => {};
  const live = p.start(["--json"]);
  await service.holding(2);
  void live.killGroup("SIGINT");
  await live.waitFor("Stopping");
  expect((await live.killGroup("SIGINT")).code).toBe(130);
  expect(live.events.some(({ type }) => type === "end")).toBe(false);
});

test("commands that block their thread get more threads", async () => {
  const [p, service] = await calling(`
    import { execFileSync } from "node:child_process";
    export const each = map({ n: range(3) }, ({ n }) => {
      execFileSync(process.execPath, ["-e", "fetch('" + SERVICE + "/" + n + "').then((r) => r.text())"]);
    }, { concurrency: 3 });`);
  service.gather(3);
  expect((await p.make(["-j", "1"])).built).toHaveLength(3);
});

test("a model that one command loads serves all, and all depend on its file", async () => {
  const [p, service] = await calling(
    `let model;
    const load = async (name) => (await call("load"), json(name + ".json"));
    export const each = map({ n: range(4) }, async ({ n }) => n + (await (model ??= load("weights"))), { concurrency: 4 });`,
    { "weights.json": "10" },
  );
  await p.make();
  expect(service.take()).toEqual(["load"]);
  p.write("weights.json", "20");
  await p.make();
  expect(await p.read("each")).toEqual([20, 21, 22, 23]);
});

test("a member's pool may follow from its items, and a full pool holds back no other", async () => {
  const [p, service] = await calling(`
    export const page = cross({ host: ["a", "b"], n: range(3) }, ({ host, n }) => call(host + n), {
      pool: ({ host }) => pool({ name: host, concurrency: host === "a" ? 1 : 2 }),
    });`);
  service.handle = () => {};
  const live = p.start();
  const held = await service.holding(3);
  expect(held.map(({ item }) => item).sort()).toEqual(["a0", "b0", "b1"]);
  service.handle = (request) => request.answer();
  for (const request of held) request.answer();
  expect([(await live.done).code, service.mostOpen]).toEqual([0, 3]);
});

test("a command in two pools needs a place in both, and a rate spaces the starts", async () => {
  const [p, service] = await calling(`
    const [lock, rate] = [pool({ concurrency: 1 }), pool({ perSecond: 10 })];
    export const each = map({ n: range(4) }, async ({ n }) => [Date.now(), await call(n)][0], { pool: [lock, rate] });`);
  await p.make();
  const starts = await p.read<number[]>("each");
  expect([service.mostOpen, starts[3] - starts[0] >= 250]).toEqual([1, true]);
});

test("a back end that shares no workers keeps to the pool's limit and to its jobs", async () => {
  const [p, service] = await calling(
    `export const each = map({ n: range(6) }, ({ n }) => call(n), { concurrency: 2 });`,
    {
      "own.ts": `import { createRunner } from "rmake";
      export default (context) => ({
        async run(job, control) {
          const runner = createRunner({ ...context, onLate: context.revoke });
          return runner.run(job, control).finally(() => runner.close());
        },
        async close() {},
      });`,
    },
  );
  service.gather(2);
  expect((await p.make(["--backend", "./own.ts", "-j", "4"])).built).toHaveLength(6);
  expect(service.mostOpen).toBe(2);
});

test("predict honours a pool's concurrency and rate", async () => {
  const [p] = await calling(
    `export const each = map({ n: range(100) }, ({ n }) => call(n), { pool: pool({ concurrency: 10 }) });`,
  );
  const seconds = async () => (await p.json(["predict", "-j", "1", "--time", "each=2"])).seconds;
  expect(await seconds()).toBeCloseTo(20);
  p.edit("plan.ts", "concurrency: 10", "concurrency: 10, perMinute: 60");
  expect(await seconds()).toBeCloseTo(101, 1);
});

test.each([
  ["pool: pool({ concurrency: 0 })", "concurrency must be a whole number from 1"],
  ["pool: pool({ perMinute: -1 })", "perMinute must be a number above 0"],
  ["pool: pool({ concurency: 1 })", 'no option "concurency"'],
  ["pool: pool({})", "at least one limit"],
  ["pool: { concurrency: 2 }", "pool must be"],
  ["concurrency: 1.5", "concurrency must be a whole number from 1"],
  ["backoff: -1", "backoff must be"],
  ["backoff: { seconds: 1, max: 0 }", "backoff must be"],
  ["allowFailures: -1", "allowFailures must be"],
  ["pool: [pool({ name: 'x', concurrency: 1 }), pool({ name: 'x', concurrency: 2 })]", "other limits"],
  [
    "pool: ({ n }) => { if (n === 2) throw new Error('no pool'); return pool({ name: 'x', concurrency: 1 }); }",
    "no pool",
  ],
  ["pool: () => undefined", "must give a pool"],
])("%s is an error before any call", async (option, message) => {
  const [p, service] = await calling(`export const each = map({ n: range(3) }, ({ n }) => call(n), { ${option} });`);
  const { code, stderr } = await p.run();
  expect(stderr).toContain(message);
  expect([code === 0, service.take()]).toEqual([false, []]);
});
