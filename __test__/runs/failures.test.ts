import { describe, expect, test } from "vitest";
import { builds, failuresIn, namesIn, plan } from "../plan.ts";
import { made } from "../rig.ts";

describe.each(["threads", "processes"])("on %s", (backend) => {
  const onOneWorker = ["--backend", backend, "-k", "-j", "1"];

  test("a command that misbehaves fails under its own name, and the run goes on", async () => {
    const p = plan(`
      export const exits = target(() => process.exit(0));
      export const hangs = target(() => new Promise(() => {}));
      export const text = target(() => { throw "just text"; });
      export const nothing = target(() => Promise.reject());
      export const hostile = target(() => { throw new Proxy({}, { get() { throw 1; }, ownKeys() { throw 1; } }); });
      export const recurses = target(function again() { return again() + 1; });
      export const inTimer = target(() => new Promise(() => setTimeout(() => { throw new Error("in a timer"); })));
      export const stray = target(() => { Promise.reject(new Error("stray")); return new Promise((done) => setTimeout(done, 20)); });
      export const fine = target(() => 1, { priority: -1 });`);
    const events = await p.events(onOneWorker);
    const says = (text: string): object => ({ message: expect.stringContaining(text) });
    expect(failuresIn(events)).toMatchObject({
      exits: { kind: "exit" },
      hangs: { kind: "unsettled" },
      text: says("just text"),
      nothing: says("undefined"),
      hostile: { kind: "error" },
      recurses: says("call stack"),
      inTimer: says("in a timer"),
      stray: says("stray"),
    });
    expect(made(events).built).toEqual(["fine"]);
  });

  test("a rejection after the command has returned is its own, not the next target's", async () => {
    const p = plan(`
      export const late = target(() => {
        void (async () => {
          while (!fs.existsSync("next")) await new Promise((done) => setTimeout(done, 5));
          throw new Error("too late");
        })();
        return 1;
      }, { priority: 1 });
      export const next = target(async () => {
        fs.writeFileSync("next", "");
        while (!fs.existsSync("heard")) await new Promise((done) => setTimeout(done, 5));
      });`);
    const live = p.start([...onOneWorker, "--json"]);
    await live.waitForEvent("failed");
    p.write("heard", "");
    await live.done;
    const { events } = live;
    expect(failuresIn(events)).toEqual({
      late: expect.objectContaining({ message: expect.stringContaining("too late") }),
    });
    expect(made(events).built).toContain("next");
    expect(await p.json(["outdated"])).toMatchObject([{ name: "late" }]);
  });

  test("an unawaited rejection fails even the last target of a run", async () => {
    const p = plan(`export const last = target(() => { Promise.reject(new Error("unawaited")); return 1; });`);
    expect((await p.make(onOneWorker)).failed).toEqual(["last"]);
  });

  test("a command that exhausts the heap fails alone", async () => {
    const p = plan(`
      export const greedy = target(() => { for (const all = []; ; ) all.push(new Array(10_000).fill(0.5)); });
      export const fine = target(() => 1, { priority: -1 });`);
    const events = await p.events(onOneWorker, { env: { NODE_OPTIONS: "--max-old-space-size=64" } });
    expect(failuresIn(events)).toMatchObject({ greedy: { kind: "memory" } });
    expect(made(events).built).toEqual(["fine"]);
  });

  test("timeout and cpuTimeout stop a busy loop, and waiting costs no CPU time", async () => {
    const p = plan(`
      export const spins = target(() => { for (;;); }, { timeout: 0.2 });
      export const burns = target(() => { for (;;); }, { cpuTimeout: 0.2 });
      export const waits = target(({ signal }) => new Promise((done) => {
        const timer = setInterval(() => {}, 1000);
        signal.addEventListener("abort", () => { clearInterval(timer); fs.writeFileSync("aborted", ""); done(); });
      }), { timeout: 2.2 });
      export const sleeps = target(() => new Promise((done) => setTimeout(done, 600)), { cpuTimeout: 0.3 });`);
    const events = await p.events(["--backend", backend, "-k", "-j", "4"]);
    const after = (limit: string): object => ({ kind: "timeout", message: expect.stringContaining(limit) });
    expect(failuresIn(events)).toMatchObject({ spins: after("0.2"), burns: after("0.2"), waits: after("2.2") });
    expect([made(events).built, p.exists("aborted")]).toEqual([["sleeps"], true]);
  });

  test("retries follow an error, an exit and a timeout, with the same seed", async () => {
    const p = plan(`
      export const stubborn = target(({ attempt }) => {
        fs.appendFileSync("draws", Math.random() + "\\n");
        if (attempt === 1) throw new Error("first");
        if (attempt === 2) process.exit(3);
        while (attempt === 3);
        return attempt;
      }, { retries: 3, cpuTimeout: 0.5 });
      export const hopeless = target(({ attempt }) => { throw new Error("attempt " + attempt); }, { retries: 1 });`);
    const events = await p.events(onOneWorker);
    expect(namesIn(events, "retry").toSorted()).toEqual(["hopeless", "stubborn", "stubborn", "stubborn"]);
    expect(failuresIn(events)).toMatchObject({ hopeless: { message: expect.stringContaining("attempt 2") } });
    expect(await p.read("stubborn")).toBe(4);
    expect(new Set(p.text("draws").trim().split("\n")).size).toBe(1);
  });

  test("output is kept per target, also while two run at once", async () => {
    const p = plan(`
      export const talk = map({ me: ["a", "b"], other: ["b", "a"] }, async ({ me, other }) => {
        console.log(me, "out");
        fs.writeFileSync(me, "");
        while (!fs.existsSync(other)) await new Promise((done) => setTimeout(done, 5));
        process.stderr.write(me + " err\\n");
        if (me === "b") process.exit(1);
      }, { id: ({ me }) => me });`);
    await p.events(["--backend", backend, "-k", "-j", "2"]);
    expect(await p.json(["diagnose", "talk_a"])).toMatchObject({ status: "built", output: "a out\na err\n" });
    expect(await p.json(["diagnose", "talk_b"])).toMatchObject({ status: "failed", output: "b out\nb err\n" });
  });
});

test("a failure stops the run, and --keep-going finishes all that does not depend on it", async () => {
  const p = plan(`
    export const bad = target(() => { throw new Error("no"); }, { priority: 1 });
    export const child = target(() => bad.value);
    export const grandchild = target(() => child.value + free.value);
    export const free = target(() => 1);
    export const freeChild = target(() => free.value);`);
  expect(await p.make(["-j", "1"])).toEqual({ built: [], recovered: [], skipped: [], failed: ["bad"] });
  const events = await p.events(["-k"]);
  expect(made(events)).toMatchObject({ built: ["free", "freeChild"], failed: ["bad"] });
  expect(events.at(-1)).toMatchObject({ summary: { status: "failed", counts: { blocked: 2, waiting: 0 } } });
});

test("a target that is running when another fails is finished and kept", async () => {
  const p = plan(`
    export const slow = target(() => { fs.writeFileSync("started", ""); GATE; return 1; });
    export const bad = target(() => { while (!fs.existsSync("started")); throw new Error("no"); });`);
  const gate = p.gate();
  p.edit("plan.ts", "GATE", gate.code);
  const live = p.start(["-j", "2", "--json"]);
  await live.waitForEvent("failed", "bad");
  gate.open();
  expect([(await live.done).code, made(live.events).built]).toEqual([1, ["slow"]]);
});

test("a flag overrides the plan's config, and a target's own option overrides both", async () => {
  const p = plan(`
    export default defineConfig({ retries: 1, keepGoing: true });
    const fail = ({ attempt }) => { throw new Error("attempt " + attempt); };
    export const plain = target(fail);
    export const own = target(fail, { retries: 0 });`);
  const tries = async (...args: string[]): Promise<unknown> =>
    Object.entries(failuresIn(await p.events(["-j", "1", ...args]))).map(
      ([name, { message }]) => name + message.at(-1),
    );
  expect(await tries()).toEqual(["plain2", "own1"]);
  expect(await tries("--retries", "2")).toEqual(["plain3", "own1"]);
});

test("a failed target keeps its last good value, marked as outdated, until the edit is undone", async () => {
  const p = plan(`export const a = target(() => 1);\nexport const b = target(() => a.value + 1);`);
  await builds(p);
  p.edit("plan.ts", "() => 1)", "(): number => null!.size)");
  expect(failuresIn(await p.events()).a).toMatchObject({ place: { file: "plan.ts", line: 4 } });
  expect(await p.run(["read", "a"])).toMatchObject({
    code: 0,
    stdout: "1\n",
    stderr: expect.stringMatching(/outdated/),
  });
  expect(await p.json(["list"])).toMatchObject([
    { name: "a", status: "failed" },
    { name: "b", status: "maybe" },
  ]);
  p.edit("plan.ts", "(): number => null!.size)", "() => 1)");
  expect(await p.make()).toMatchObject({ built: [], failed: [] });
  expect(await p.json(["outdated"])).toEqual([]);
});

test("a stored error and its output stay small", async () => {
  const p = plan(`
    export const loud = target(() => {
      for (let line = 0; line < 3000; line++) console.log(line, "x".repeat(1000));
      const error = new Error("y".repeat(3e6), { cause: new Error("the cause") });
      throw Object.assign(error, { rows: new Array(1e6).fill("z"), self: error });
    });`);
  expect((await p.run(["-q"])).code).toBe(1);
  const diagnosis = await p.json(["diagnose", "loud"]);
  expect(JSON.stringify(diagnosis).length).toBeLessThan(200_000);
  expect(diagnosis.output).toMatch(/\n2999 x+\n$/);
  expect(JSON.stringify(diagnosis.error)).toContain("the cause");
});

test("a timer that a command leaves behind does not keep the run alive", async () => {
  const p = plan(`export const a = target(() => { setInterval(() => {}, 1000); return 1; });`);
  expect(await builds(p)).toEqual(["a"]);
});

test("an error keeps its message and place when a line break in a string follows a long import", async () => {
  const p = plan(`
    import { basename, dirname, extname, isAbsolute, join, normalize, relative, resolve } from "node:path";
    const end = "\\n";
    export const bad = target(() => {
      throw new Error("no " + [end, basename, dirname, extname, isAbsolute, join, normalize, relative, resolve].length);
    });`);
  expect(failuresIn(await p.events()).bad).toMatchObject({ message: "no 9", place: { line: 8 } });
});
