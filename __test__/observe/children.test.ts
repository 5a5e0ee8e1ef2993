// Child processes at any depth, and Workers.
import { execFileSync } from "node:child_process";
import { chmodSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { BIN, until } from "../rig.ts";
import { after, build, namesOf, project, ran, targets } from "./support.ts";

const PYTHON = { env: { PYTHONDONTWRITEBYTECODE: undefined } };
const python = (...args: string[]): string => `String(execFileSync("python3", ${JSON.stringify(args)}))`;

test.each(["threads", "processes"])("what any child reads, lists or writes counts, on %s", async (backend) => {
  const readers = {
    shell: "String(execSync(\"cd data && sh -c 'cat a.txt | tr 1 2'\"))",
    awaited: '(await promisify(execFile)("cat", ["a.txt"], { cwd: "data" })).stdout',
    forked: '(await once(fork("child.cjs"), "message"))[0]',
    static: 'String(spawnSync("./static").stdout)',
    script: 'String(execFileSync("./script.sh"))',
  };
  const it = project(
    targets({
      ...readers,
      listed: 'String(execSync("ls data"))',
      writer: 'void execSync("echo 1 > t && mv t out.txt")',
    }),
    {
      "data/a.txt": "1",
      "child.cjs": 'process.send(require("fs").readFileSync("data/a.txt", "utf8"));',
      "script.sh": "#!/bin/sh\ncat data/a.txt\n",
      "static.c": '#include <stdio.h>\nint main(void) { return putchar(fgetc(fopen("data/a.txt", "r"))) < 0; }',
    },
  );
  execFileSync("cc", ["-static", "-o", "static", "static.c"], { cwd: it.root });
  chmodSync(it.path("script.sh"), 0o755);
  const args = ["--backend", backend];
  await build(it, args);
  expect(await after(it, { "data/a.txt": "2" }, args)).toEqual(namesOf(readers));
  const edits = { "data/b.txt": "", "out.txt": "2", "script.sh": "#!/bin/sh\n" };
  expect(await after(it, edits, args)).toEqual(["listed", "script", "writer"]);
});

test("a child starts, fails and ends as it does unobserved", async () => {
  const it = project(
    targets({
      missing: 'spawnSync("no-such-program").error.code',
      status: 'spawnSync("sh", ["-c", "exit 3"]).status',
      pid: '{ const { pid, stdout } = spawnSync("sh", ["-c", "echo $$"]); return pid === Number(stdout); }',
      // Each job's end is a signal to the shell, which must not fail the call that it is in.
      jobs: 'String(execSync("for i in $(seq 300); do true & test -f plan.ts || echo lost; done; wait"))',
    }),
  );
  await ran(it);
  expect(await Promise.all(["missing", "status", "pid", "jobs"].map((name) => it.read(name)))).toEqual([
    "ENOENT",
    3,
    true,
    "",
  ]);
});

test("Python depends on the modules that it imports, compiled or not, and not on the data beside them", async () => {
  const it = project(
    targets({ imports: python("py/main.py"), lists: python("py/lists.py") }),
    {
      "py/main.py": "import json, helpers, pkg.inner\nprint(helpers.K + pkg.inner.K)",
      "py/lists.py": "import json, pathlib\nprint(sorted(pathlib.Path(__file__).parent.glob('*.csv')))",
      "py/helpers.py": "K = 1",
      "py/pkg/__init__.py": "",
      "py/pkg/inner.py": "K = 1",
      "py/unused.py": "",
    },
    PYTHON,
  );
  await build(it);
  expect(it.exists("py/__pycache__")).toBe(true);
  await ran(it, ["--force"]);
  expect(await after(it, { "py/data.csv": "", "py/unused.py": "K = 2" })).toEqual(["lists"]);
  // The same size, so that only the content tells.
  expect(await after(it, { "py/helpers.py": "K = 2" })).toEqual(["imports"]);
  expect(await after(it, { "py/pkg/inner.py": "K = 22" })).toEqual(["imports"]);
  expect(await after(it, { "py/json.py": "" })).toEqual(["imports", "lists"]);
});

test("a Python distribution counts by its version", async () => {
  const site = "env/lib/python3/site-packages";
  const it = project(
    targets({ uses: python("-c", "import tool; print(tool.K)"), other: python("-c", "import json") }),
    { [`${site}/tool/__init__.py`]: "K = 1", [`${site}/the_tool-1.0.dist-info/RECORD`]: "tool/__init__.py,,\n" },
    { env: { ...PYTHON.env, PYTHONPATH: site } },
  );
  await build(it);
  expect(await after(it, { [`${site}/more.py`]: "" })).toEqual([]);
  renameSync(it.path(`${site}/the_tool-1.0.dist-info`), it.path(`${site}/the_tool-2.0.dist-info`));
  expect(await build(it)).toEqual(["uses"]);
});

test("a Worker's code and files count, and those of its own Workers and children", async () => {
  const start = (args: string): string => `(await once(new Worker(${args}), "message"))[0]`;
  const answer = (code: string): string => `require("worker_threads").parentPort.postMessage(${code});`;
  const workers = {
    file: start('"./read.cjs"'),
    nested: start('"./outer.mjs"'),
    child: start("CHILD, { eval: true }"),
  };
  const child = answer('String(require("child_process").execSync("cat a.txt"))');
  const it = project(
    `import { Worker } from "node:worker_threads"; const CHILD = ${JSON.stringify(child)};\n${targets(workers)}`,
    {
      "a.txt": "1",
      "read.cjs": answer('require("fs").readFileSync("a.txt", "utf8")'),
      "outer.mjs": `import { parentPort, Worker } from "node:worker_threads"; import { k } from "./k.mjs";
new Worker("./read.cjs").on("message", (text) => parentPort.postMessage(text + k));`,
      "k.mjs": "export const k = 1;",
    },
  );
  await build(it);
  expect(await after(it, { "a.txt": "2" })).toEqual(namesOf(workers));
  expect(await after(it, { "k.mjs": "export const k = 2;" })).toEqual(["nested"]);
});

test("a child that serves several commands gives each the file that it asked for, and all its own", async () => {
  const it = project(
    `let server;
async function ask(file) {
  server ??= fork("server.cjs");
  server.channel.ref();
  server.send(file);
  const [answer] = await once(server, "message");
  server.unref(), server.channel.unref();
  return answer;
}
export const each = map({ n: [1, 2, 3] }, ({ n }) => ask(n + ".txt"));
export const apart = target(() => 1, { priority: -1 });`,
    {
      "server.cjs": `const read = (file) => require("fs").readFileSync(file, "utf8"), model = read("model.bin");
process.on("message", (file) => process.send(model + read(file)));`,
      "model.bin": "m",
      ...Object.fromEntries([1, 2, 3].map((n) => [`${n}.txt`, "1"])),
    },
  );
  await build(it, ["-j", "1"]);
  expect(await after(it, { "model.bin": "n" }, ["-j", "1"])).toEqual(["each_1", "each_2", "each_3"]);
  expect(await after(it, { "1.txt": "2" })).toEqual(["each_1"]);
  expect(await after(it, { "2.txt": "2" })).toEqual(["each_2"]);
});

test("a daemon can still use files after rmake has ended", async () => {
  const it = project(
    `export const start = target(() => {
  execSync("setsid sh -c 'read word < ../go; echo $word > ../done' > /dev/null 2>&1 &");
});`,
  );
  execFileSync("mkfifo", [it.path("../go")]);
  await ran(it);
  it.spawn("sh", ["-c", "echo alive > ../go"]);
  await until(
    () => it.exists("../done") && it.text("../done") === "alive\n",
    () => "the daemon's answer",
  );
});

test("where children cannot be observed, the command runs, and rmake says so once", async () => {
  const inner = `import { execSync } from "node:child_process"; import { map } from "rmake";
export const each = map({ n: [1, 2] }, ({ n }) => n + String(execSync("cat a.txt")));`;
  const it = project(
    `export const outer = target(() => {
  const { stdout, stderr } = spawnSync(process.execPath, [${JSON.stringify(BIN)}], { cwd: "inner", encoding: "utf8" });
  return stdout + stderr;
});`,
    { "inner/plan.ts": inner, "inner/a.txt": "a" },
  );
  await ran(it);
  expect(
    (await it.read<string>("outer")).match(/could not see the files that child processes use, since another program/g),
  ).toHaveLength(1);
  expect(await it.read("each", { cwd: "inner" })).toEqual(["1a", "2a"]);
});
