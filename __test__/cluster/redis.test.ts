import { cpSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { expectSameAsLocal, failureOf, messagesOf, plan, sample } from "../backends/plans.ts";
import { calling } from "../calls/service.ts";
import { CHECKOUT, type Files, made, type Rig, rig, until } from "../rig.ts";
import { leakingFiles, leaks, RedisServer } from "./redis-server.ts";

/** An expression for the variable `WHO` of the process that runs it, which the fingerprint does not see. */
const WHO = `ignore(() => process.env.WHO)`;
const IGNORE = `import { ignore } from "rmake";`;

function cached(copy: Rig): string[] {
  return readdirSync(copy.path(".rmake-worker/values")).filter((name) => /^[\da-f]{32}$/.test(name));
}

test("a worker with its own copy gives the values and fingerprints of a local run, and nothing stays behind", async () => {
  const server = await RedisServer.start();
  const [project, copy] = [rig(sample()), rig(sample())];
  const worker = await server.worker(copy, ["-j", "2"]);
  const run = await project.run([...server.flags, "--log", "run.log"]);
  expect(run.code).toBe(0);
  await expectSameAsLocal(project);

  const { stderr } = await worker.kill("SIGTERM");
  expect(stderr).toContain("Built total");
  expect([copy.exists(".rmake"), cached(copy).length]).toEqual([false, 1]);
  expect([leaks(run.stdout + run.stderr + stderr), leakingFiles(project), leakingFiles(copy)]).toEqual([false, [], []]);
  await until(() => server.ask("KEYS", "*") === "");
});

test("a pool's commands run side by side on a worker with one slot, within the pool's limit", async () => {
  const server = await RedisServer.start();
  const [project, service] = await calling(
    `export const answer = map({ n: range(12) }, ({ n }) => call(n), { concurrency: 4 });`,
  );
  service.gather(4);
  await server.worker(rig({ "plan.ts": project.text("plan.ts") }), ["-j", "1"]);
  expect((await project.make(server.flags)).built).toHaveLength(12);
  expect([service.mostOpen, service.requests.length]).toEqual([4, 12]);
});

test("a value larger than Redis may hold travels both ways, and a cached one does not travel again", async () => {
  const server = await RedisServer.start({ args: ["--maxmemory", "24mb"] });
  const files = plan(`
    export const up = target(() => Uint32Array.from({ length: 10_000_000 }, (_, index) => index), { local: true });
    export const down = target(() => up.value.map((n) => n + 1));
    export const sum = target(() => down.value.reduce((a, b) => a + b), { local: true });`);
  const [project, copy] = [rig(files), rig(files)];
  await server.worker(copy);
  expect((await project.make(server.flags)).failed).toEqual([]);
  expect(await project.read("sum")).toBe((10_000_000 * 10_000_001) / 2);

  server.ask("CONFIG", "RESETSTAT");
  expect((await project.make([...server.flags, "down", "--force"])).built).toContain("down");
  expect(Number(/total_net_input_bytes:(\d+)/.exec(server.ask("INFO", "stats"))?.[1])).toBeLessThan(1_000_000);

  for (const name of cached(copy)) copy.write(`.rmake-worker/values/${name}`, "damaged");
  expect((await project.make([...server.flags, "down", "--force"])).built).toContain("down");
});

test("with --caching worker, large values go straight into the store", async () => {
  const server = await RedisServer.start();
  const [project, copy] = [rig(sample()), rig(sample())];
  await server.worker(copy);
  expect((await project.make([...server.flags, "--caching", "worker"])).failed).toEqual([]);
  expect(cached(copy)).toEqual([]);
  await expectSameAsLocal(project);
});

test("labels pick workers, a run says what it waits for, and local targets and triggers stay", async () => {
  const server = await RedisServer.start();
  const files = plan(`${IGNORE}
    export const train = target(() => ${WHO}, { worker: "gpu" });
    export const plain = target(() => ${WHO}, { trigger: { change: () => fs.appendFileSync("asked", "x") } });
    export const home = target(() => ${WHO}, { local: true });`);
  const [project, copy] = [rig(files, { env: { WHO: "coordinator" } }), rig(files)];
  const live = project.start([...server.flags, "-j", "3", "--json"]);
  await live.waitFor("No worker serves");
  await server.worker(copy, [], { env: { WHO: "plain" } });
  await live.waitForEvent("built", "plain");
  await live.waitFor("--label gpu");
  await server.worker(copy, ["--label", "gpu"], { env: { WHO: "gpu" } });
  expect((await live.done).code).toBe(0);
  expect(await Promise.all(["train", "plain", "home"].map((name) => project.read(name)))).toEqual([
    "gpu",
    "plain",
    "coordinator",
  ]);
  expect([project.exists("asked"), copy.exists("asked")]).toEqual([true, false]);
});

test("a job goes to a worker that has room for it, whichever queue it is in", async () => {
  const server = await RedisServer.start();
  const project = rig();
  const [first, wide] = [project.gate("first"), project.gate("wide")];
  project.write(
    plan(`${IGNORE}
      export const first = target(() => { ${first.code} return ${WHO}; }, { worker: "gpu" });
      export const go = target(() => { ${wide.code} }, { local: true });
      export const wide = target(() => (go.value, ${WHO}), { cores: 2 });`),
  );
  await server.worker(project, ["-j", "2", "--label", "gpu"], { env: { WHO: "busy" } });
  const live = project.start([...server.flags, "-j", "4", "--json"]);
  await first.reached();
  wide.open();
  await live.waitForEvent("built", "go");
  await server.worker(project, ["-j", "2"], { env: { WHO: "idle" } });
  await live.waitForEvent("built", "wide");
  first.open();
  await live.done;
  expect([await project.read("first"), await project.read("wide")]).toEqual(["busy", "idle"]);
});

test("a worker with other code refuses the job, and takes it once its copy is updated", async () => {
  const server = await RedisServer.start();
  const version = (n: number): Files => plan(`export const answer = target(() => ${n});`);
  const [project, copy] = [rig(version(2)), rig(version(1))];
  const worker = await server.worker(copy);
  const events = await project.events(server.flags);
  expect(failureOf(events, "answer").error.kind).toBe("mismatch");
  expect(messagesOf(events)).toContain(`(pid ${worker.pid}) refused answer`);
  await worker.waitFor("Refused answer");

  copy.write(version(2));
  await project.make(server.flags);
  expect(await project.read("answer")).toBe(2);
});

test("a worker keeps nothing in a memo from one run to the next", async () => {
  const server = await RedisServer.start();
  const project = rig({
    ...plan(`let memo;\nexport const text = target(() => (memo ??= fs.readFileSync(fileIn("in.txt"), "utf8")));`),
  });
  await server.worker(project, ["-j", "1"]);
  for (const content of ["old", "new"]) {
    project.write("in.txt", content);
    await project.make(server.flags);
    expect(await project.read("text")).toBe(content);
  }
});

test("tracked files that differ between the machines are errors", async () => {
  const server = await RedisServer.start();
  const files = plan(`
    const read = (path: string) => fs.readFileSync(path, "utf8");
    export const absent = target(() => read(fileIn("absent.txt")));
    export const other = target(() => read(fileIn("other.txt")));
    export const computed = target(({ name }) => read(fileIn(name + ".txt")));
    export const output = target(() => fs.writeFileSync(fileOut("output.txt"), "new"));`);
  const project = rig({ ...files, "absent.txt": "a", "other.txt": "a", "computed.txt": "a", "output.txt": "old" });
  await server.worker(rig({ ...files, "other.txt": "b", "computed.txt": "b" }));
  const events = await project.events([...server.flags, "-k"]);
  for (const name of ["absent", "other", "computed", "output"]) {
    expect(failureOf(events, name).error).toMatchObject({
      kind: "file",
      message: expect.stringContaining(`${name}.txt`),
    });
  }
});

test.each([
  ["named", true],
  ["unnamed", false],
])("two %s projects share a server", async (_, named) => {
  const server = await RedisServer.start();
  const runs = ["a", "b"].map(async (name) => {
    const manifest: Files = named ? { "package.json": JSON.stringify({ name }) } : {};
    const files = { ...manifest, ...plan(`export const each = map({ n: [1, 2, 3] }, ({ n }) => "${name}" + n);`) };
    return { project: rig(files), worker: await server.worker(rig(files)) };
  });
  const both = await Promise.all(runs);
  await Promise.all(both.map(({ project }) => project.make(server.flags)));
  expect(await Promise.all(both.map(({ project }) => project.read("each")))).toEqual([
    ["a1", "a2", "a3"],
    ["b1", "b2", "b3"],
  ]);
  if (named) expect(both.map(({ worker }) => worker.stderr).join()).not.toContain("Refused");
});

test("rediss:// works with a trusted certificate only, and the URL may come from the environment", async () => {
  const server = await RedisServer.start({ tls: true });
  const project = rig(plan("export const one = target(() => 1);"));
  expect(await project.run(server.flags)).toMatchObject({ code: 2, stderr: expect.stringContaining("certificate") });
  const env = { NODE_EXTRA_CA_CERTS: server.home.path("cert.pem"), RMAKE_REDIS: server.url };
  project.start(["worker"], { env });
  expect(made(await project.events(["--backend", "redis"], { env })).built).toEqual(["one"]);
});

test("a wrong password, a broken URL and a dead server are errors that keep the password to themselves", async () => {
  const server = await RedisServer.start();
  const project = rig(plan("export const one = target(() => 1);"));
  const expectRefusal = async (url: string, words: string): Promise<void> => {
    for (const command of [["--backend", "redis"], ["worker"]]) {
      const { code, stdout, stderr } = await project.run([...command, "--redis", url]);
      expect(stderr).toContain(words);
      expect([code, leaks(stdout + stderr)]).toEqual([2, false]);
    }
  };
  await expectRefusal(server.url.replace("%2F", ""), "WRONGPASS");
  await expectRefusal(decodeURIComponent(server.url), "Percent-encode");
  await server.kill();
  await expectRefusal(server.url, "ECONNREFUSED");
});

test("without BullMQ, rmake says how to install it", async () => {
  const server = await RedisServer.start();
  const project = rig(plan("export const one = target(() => 1);"));
  for (const part of ["bin", "dist", "package.json"])
    cpSync(`${CHECKOUT}/${part}`, project.path(`../rmake/${part}`), { recursive: true });
  const outcome = await project.node(["../rmake/bin/rmake.cjs", ...server.flags]);
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining("npm install bullmq ioredis") });
});
