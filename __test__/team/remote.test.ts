// Sharing through a folder. `s3.test.ts` has what is special to a server.
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, type Files, rig, type Rig } from "../rig.ts";
import { make, NOTHING, project } from "./support.ts";

/** Gives clones of one project that share a remote. */
function team(plan: string, files: Files = {}): { remote: string; clone(env?: NodeJS.ProcessEnv): Rig } {
  const remote = join(rig().outside, "remote");
  return { remote, clone: (env) => project(plan, files, { RMAKE_REMOTE: remote, ...env }) };
}

const filesIn = (folder: string): string[] =>
  fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .flatMap((entry) => (entry.isFile() ? [join(entry.parentPath, entry.name)] : []));
const largeValues = (p: Rig): number =>
  filesIn(p.path(".rmake")).filter((path) => /values.[\da-f]+$/.test(path) && fs.statSync(path).size > 65_536).length;

const PLAN = `export const raw = target(() => text(fileIn("data" + ".txt".slice(0))).repeat(50_000));
export const letters = target(() => [...new Set(raw.value)]);
export const counts = map({ letter: letters }, ({ letter }) => String(raw.value.split(letter).length - 1).padEnd(200));
export const report = target(() => (fs.chmodSync(write("out/report", counts.value.join().replaceAll(" ", "") + ""), 0o755), "done"));
`;
const DATA = { "data.txt": "abb" };
const ALL = ["counts_a", "counts_b", "letters", "raw", "report"];

test("a colleague gets every result and the output files, and a value only when something reads it", async () => {
  const { clone, remote } = team(PLAN, DATA);
  const [ann, bob] = [clone(), clone()];
  expect((await make(ann)).warnings).toEqual([expect.stringContaining("no such folder")]);
  expect(fs.existsSync(remote)).toBe(false);
  expect(await ann.json(["push"])).toMatchObject({ pushed: 5, present: 0, withheld: [] });
  expect(await ann.json(["push"])).toMatchObject({ pushed: 0, present: 5, bytes: 0 });

  expect((await bob.json(["outdated"])).map(({ name, remote }) => remote && name).sort()).toEqual(ALL);
  expect((await bob.run(["outdated"])).stdout).toContain("on the remote");
  expect((await bob.run(["why", "report"])).stdout).toContain("remote");
  expect(await make(bob)).toEqual({ ...NOTHING, recovered: ALL });
  expect([bob.text("out/report"), fs.statSync(bob.path("out/report")).mode & 0o777]).toEqual(["50000,100000", 0o755]);
  expect([largeValues(bob), await make(bob), (await bob.json(["verify"])).ok]).toEqual([0, NOTHING, true]);

  bob.edit("plan.ts", '+ ""', '+ "!"');
  expect([await make(bob), largeValues(bob)]).toEqual([{ ...NOTHING, built: ["report"] }, 0]);
  expect(await bob.read("raw", { env: { RMAKE_REMOTE: undefined } })).toHaveLength(150_000);
  expect(await bob.json(["push"])).toMatchObject({ pushed: 1, present: 4 });
});

test("a result is taken only if what it observed is the same here", async () => {
  const plan = `export const read = target(() => text(fileIn(["data", "txt"].join("."))));
export const env = target(() => process.env[["MO", "DE"].join("")]);
export const where = target(() => process.cwd());`;
  const { clone } = team(plan, DATA);
  await make(clone({ MODE: "a" }), ["--push"]);
  const other = clone({ MODE: "b" });
  other.write("data.txt", "other");
  expect((await make(other, ["--push"])).built).toEqual(["env", "read", "where"]);
  const mixed = clone({ MODE: "b" });
  expect(await make(mixed)).toEqual({ built: ["where"], recovered: ["env", "read"], warnings: [] });
  expect([await mixed.read("read"), await mixed.read("env")]).toEqual(["abb", "b"]);
  expect((await make(clone({ MODE: "a" }), ["env", "--force"])).built).toEqual(["env"]);
});

test("pull fetches all for working offline, and runs no command", async () => {
  const { clone, remote } = team(PLAN, DATA);
  await make(clone(), ["counts", "--push"]);
  const bob = clone();
  const pulled = await bob.json(["pull"]);
  expect([pulled.fetched.sort(), pulled.missing, bob.exists("out")]).toEqual([ALL.slice(0, 4), ["report"], false]);
  fs.rmSync(remote, { recursive: true });
  expect((await make(bob)).built).toEqual(["report"]);
  expect(await bob.read("raw")).toHaveLength(150_000);
  const failed = await clone().run(["pull"]);
  expect([failed.code, failed.stderr]).toEqual([2, expect.stringContaining("no such folder")]);
  expect((await bob.run(["push"], { env: { RMAKE_REMOTE: undefined } })).stderr).toContain("no remote");
});

test("what must not travel stays, and push says so", async () => {
  const { clone, remote } = team(`export const own = target(() => "private-value", { share: false });
export const table = target(() => 1, { effect: true });
export const outside = target(() => write("../outside.txt", "x"));
export const loud = target(() => (console.log(process.env.TOKEN), process.env.TOKEN!.length + own.value.length));`);
  const env = { TOKEN: "hunter2-hunter2" };
  const ann = clone(env);
  await make(ann);
  const { pushed, withheld } = await ann.json(["push"]);
  expect([pushed, withheld]).toEqual([
    1,
    [
      { name: "own", reason: "share" },
      { name: "table", reason: "effect" },
      { name: "outside", reason: "outside" },
    ],
  ]);
  expect((await ann.run(["push"])).stdout).toContain("3 results");
  expect(filesIn(remote).filter((path) => /hunter2|private-value/.test(fs.readFileSync(path, "latin1")))).toEqual([]);
  expect(await make(clone(env))).toEqual({ built: ["outside", "own", "table"], recovered: ["loud"], warnings: [] });
});

test("a record writes nothing through a link, or over a source or an input", async () => {
  const { clone } = team(`const to = (name: string): string => write([name, "txt"].join("."), "shared");
export const linked = target(() => to("link/a"));
export const plain = target(() => to("plain"));
export const input = target(() => to("input"));
export const source = target(() => write(["helper", "ts"].join("."), "export {};"));
export const git = target(() => to(".git/a"));`);
  const [ann, bob] = [clone(), clone()];
  await make(ann);
  expect((await ann.json(["push"])).withheld).toEqual([{ name: "git", reason: "outside" }]);
  fs.mkdirSync(join(bob.outside, "elsewhere"));
  fs.symlinkSync("../elsewhere", bob.path("link"));
  bob.write({ "helper.ts": "// mine", "input.txt": "mine" });
  bob.write(
    "plan.ts",
    `${bob.text("plan.ts")}\nimport "./helper.ts";\ntarget(() => fileIn("input.txt"), { name: "r" });`,
  );
  expect((await bob.json(["pull"])).fetched).toEqual(["plain"]);
  expect([fs.readdirSync(bob.path("link")), bob.text("helper.ts"), bob.text("input.txt")]).toEqual([
    [],
    "// mine",
    "mine",
  ]);
});

test("a value that turns out to be lost is built here, with one warning", async () => {
  const { clone, remote } = team(PLAN, DATA);
  await make(clone(), ["--push"]);
  const [bob, eve] = [clone(), clone()];
  await Promise.all([make(bob), make(eve)]);
  fs.rmSync(join(remote, "objects"), { recursive: true });

  bob.edit("plan.ts", '+ ""', '+ "!"');
  const { built, warnings } = await make(bob);
  expect([built, warnings]).toEqual([["counts_a", "counts_b", "raw", "report"], [expect.stringContaining("missing")]]);
  expect([bob.text("out/report"), await make(bob)]).toEqual(["50000,100000!", NOTHING]);

  expect((await eve.run(["read", "raw"])).stderr).toContain("missing");
  expect((await make(eve)).built).toEqual(["raw"]);
  expect(await eve.read("raw")).toHaveLength(150_000);
});

test("a temporary target's record travels without its value", async () => {
  const { clone, remote } = team(`export const big = target(() => "x".repeat(100_000), { temporary: true });
export const size = target(() => big.value.length + 0);`);
  await make(clone(), ["--push"]);
  const bob = clone();
  expect([await make(bob), fs.existsSync(join(remote, "objects"))]).toEqual([
    { ...NOTHING, recovered: ["big", "size"] },
    false,
  ]);
  bob.edit("plan.ts", "+ 0", "+ 1");
  expect((await make(bob)).built).toEqual(["big", "size"]);
});

test("push, pull and du are methods of the Node API, with progress", async () => {
  const { clone, remote } = team(PLAN, DATA);
  const script = (body: string): string[] => [
    "--input-type=module",
    "-e",
    `const project = await (await import(${JSON.stringify(join(CHECKOUT, "dist/index.cjs"))})).default.open();
    let last;
    const options = { remote: ${JSON.stringify(remote)}, onProgress: (progress) => (last = progress) };
    console.log(JSON.stringify(${body}));
    await project.close();`,
  ];
  const run = async (body: string): Promise<unknown> => {
    const { stdout, stderr } = await clone({ RMAKE_REMOTE: undefined }).node(script(body));
    return JSON.parse(stdout || JSON.stringify(stderr));
  };
  const moved = "last.bytes > 150_000 && last.bytes === last.totalBytes";
  expect(
    await run(`[(await project.make()).built.length, (await project.push(undefined, options)).pushed, ${moved}]`),
  ).toEqual([5, 5, true]);
  expect(
    await run(`[(await project.pull(["raw"], options)).fetched, ${moved}, (await project.du()).current > 150_000]`),
  ).toEqual([["raw"], true, true]);
  expect(await run("(await project.make({ ...options, push: true })).pushed.present")).toBe(5);
});

test("a context.file() result fits any clone, and a back end gets the values that it reads", async () => {
  const { clone } = team(`export const kept = target(({ file }) => {
  const path = file(".txt");
  fs.writeFileSync(path, "x".repeat(70_000));
  return path;
});
export const big = target(() => text(kept.value) + "y");
export const size = target(() => big.value.length + text(kept.value).length + 0);`);
  await make(clone(), ["--push"]);
  const bob = clone();
  bob.edit("plan.ts", "+ 0", "+ 1");
  expect(await make(bob, ["--backend", "processes"])).toEqual({
    built: ["size"],
    recovered: ["big", "kept"],
    warnings: [],
  });
  expect([await bob.read("size"), await bob.read("kept")]).toEqual([140_002, expect.stringContaining(bob.root)]);
});

test("a target whose condition may demand a run does not take its result from the remote", async () => {
  const { clone } = team(`export const always = target(() => 1, { trigger: { condition: true } });
export const asked = target(() => 2, { trigger: { condition: () => true } });
export const once = target(() => always.value + asked.value, { trigger: { condition: false, change: () => 1 } });`);
  await make(clone(), ["--push"]);
  expect(await make(clone())).toEqual({ built: ["always", "asked"], recovered: ["once"], warnings: [] });
});

test("observed files are shared too, whatever the order of the plan, and a log holds nothing back", async () => {
  const { clone } = team(
    `const name = (n: number): string => "step" + n;
export const third = target(() => (fs.appendFileSync("runs.log", "3"), text(name(2)) + "c"));
export const second = target(() => fs.writeFileSync(name(2), text(name(1)) + "b"));
export const first = target(() => fs.writeFileSync(name(1), text("data.txt")));
export const edits = target(() => fs.writeFileSync("notes", text("notes") + "!"));`,
    { ...DATA, notes: "" },
  );
  const [ann, bob] = [clone(), clone()];
  await make(ann);
  expect((await ann.json(["push"])).withheld).toEqual([{ name: "edits", reason: "inPlace" }]);
  expect(await make(bob)).toMatchObject({ built: ["edits"], recovered: ["first", "second", "third"] });
  expect([await bob.read("third"), bob.text("step2"), await make(bob)]).toEqual(["abbbc", "abbb", NOTHING]);
});

test("a value that holds another's path is made here, and keeps a temporary file in place", async () => {
  const { clone } = team(`export const rows = target(() => "x".repeat(70_000), { format: "json", temporary: true });
export const where = target(() => rows.path);
export const size = target(() => text(where.value).length + 0);
export const part = map({ i: [1] }, ({ i }) => String(i).repeat(200));
export const named = map({ part }, ({ part }) => part.length, { id: ({ part }) => part[0] });`);
  const [ann, bob] = [clone(), clone()];
  await make(ann);
  expect((await ann.json(["push"])).withheld).toEqual([{ name: "where", reason: "path" }]);
  for (const p of [ann, bob]) p.edit("plan.ts", "+ 0", "+ 1");
  expect([(await make(ann)).built, (await make(bob)).built]).toEqual([["size"], ["rows", "size", "where"]]);
});

test.for(["threads", "processes"])("a file with a secret in it is neither kept nor pushed, on %s", async (backend) => {
  const { clone, remote } =
    team(`export const login = target(() => write("netrc", "x".repeat(2 ** 20 - 9) + secret("KEY")));
export const call = target(() => secret("KEY").length);`);
  const ann = clone({ KEY: "hunter2-hunter2-hunter2" });
  for (const flags of [[], ["--force"]]) await make(ann, ["--backend", backend, ...flags]);
  expect(await ann.json(["push"])).toMatchObject({ pushed: 1, withheld: [{ name: "login", reason: "secret" }] });
  const stored = [...filesIn(remote), ...filesIn(ann.path(".rmake"))];
  expect(stored.filter((path) => fs.readFileSync(path, "latin1").includes("hunter2"))).toEqual([]);
  expect((await make(clone({ KEY: "another-key-of-bobs-own" }))).recovered).toEqual(["call"]);
});
