import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { pythonEnvironment } from "../../scripts/lib/python.ts";
import { builds, failuresIn } from "../plan.ts";
import { type Files, type Rig, until } from "../rig.ts";
import { tablePlan } from "../tables/project.ts";

let environment: string;
beforeAll(async () => void (environment = await pythonEnvironment()), 900_000);

/** A project whose Python has pyarrow, pandas, Polars and numpy. */
function pythonPlan(body: string, files: Files, link?: string[]): Rig {
  const project = tablePlan(body, files, link);
  Object.assign(project.env, { VIRTUAL_ENV: environment, PYTHONDONTWRITEBYTECODE: undefined });
  return project;
}

test("data crosses intact, and each side gets its own types", async () => {
  const project = pythonPlan(
    `import { deepStrictEqual } from "node:assert";
const data = { small: 5n, big: -(2n ** 70n), floats: [NaN, -Infinity, -0, 0.1, 2 ** 60], at: new Date(-1), text: "é\\ud800\\n",
  $: { $: "table", v: 1 }, set: new Set([1]), map: new Map([[0.5, null]]), bytes: Buffer.from("hi") };
export const echo = target(async () => deepStrictEqual(await python("m.py", "echo", data), data));
export const kinds = target(async () => python("m.py", "kinds", 1, 1.5, 5n, undefined, Int8Array.of(1), new Date(0),
  ...Object.values((await sql("select date '2001-02-03' d, 1.50::decimal(4, 2) m, [1] l"))[0])));
export const made = target(() => python("m.py", "made"));`,
    {
      "m.py": `import dataclasses, datetime, decimal
def echo(value): return value
def kinds(*values): return [f"{type(value).__name__} {value}" for value in values]
@dataclasses.dataclass
class Fit:
    slope: float
async def made():
    import numpy as np
    return np.arange(2), np.float32(0.5), np.bool_(True), {1: Fit(2)}, datetime.date(2001, 2, 3), decimal.Decimal("1.10")
`,
    },
  );
  await builds(project);
  expect(await project.read("kinds")).toEqual([
    "int 1",
    "float 1.5",
    "int 5",
    "NoneType None",
    "list [1]",
    "datetime 1970-01-01 00:00:00+00:00",
    "date 2001-02-03",
    "Decimal 1.50",
    "list [1]",
  ]);
  expect(await project.read("made")).toEqual([
    [0, 1],
    0.5,
    true,
    { 1: { slope: 2 } },
    "2001-02-03T00:00:00.000Z",
    "1.10",
  ]);
});

test("a table of any kind goes as pyarrow's, and one of any package comes back as the kind that went", async () => {
  const project = pythonPlan(
    `const columns = { k: ["a", "b", "a"], n: [1, 2, null] };
const call = (table) => python("m.py", "sums", { in: table });
export const frame = target(async () => (await call(pl.DataFrame(columns))).map((each) => each.toRecords()));
export const table = target(async () => (await call(arrow.tableFromArrays(columns))).map((each) => each.toArray().map((row) => ({ ...row }))));
export const quero = target(async () => (await call(aq.table(columns))).map((each) => each.objects()));
export const file = target(() => pl.DataFrame(columns), { format: "parquet" });
export const fresh = target(() => python("m.py", "read", file.path));`,
    {
      "m.py": `import polars as pl, pyarrow as pa, pyarrow.parquet as pq
def sums(given):
    table = given["in"].cast(pa.schema({"k": pa.string(), "n": pa.float64()}))
    return [
        table.group_by("k", use_threads=False).aggregate([("n", "sum")]).rename_columns(["k", "n"]),
        table.to_pandas().astype({"k": "category"}).groupby("k", observed=True).sum(),
        pl.from_arrow(table).group_by("k").sum().sort("k"),
    ]
def read(path): return pq.read_table(path).slice(2)
`,
    },
  );
  await builds(project);
  const sums = [
    { k: "a", n: 1 },
    { k: "b", n: 2 },
  ];
  for (const name of ["frame", "table", "quero"]) expect(await project.read(name)).toEqual([sums, sums, sums]);
  expect(await project.read("fresh")).toEqual([{ k: "a", n: null }]);
});

test("its modules, files and variables count, and nothing else does", async () => {
  const project = pythonPlan(`export const a = target(() => python("lib/main.py", "run"));`, {
    "lib/main.py":
      'import os\nfrom helper import N\ndef run(): return [N, open("in.txt").read(), os.getenv("LEVEL")]\n',
    "lib/helper.py": "N = 1\n",
    "lib/unused.py": "N = 1\n",
    "in.txt": "x",
  });
  expect(await builds(project)).toEqual(["a"]);
  project.write("lib/unused.py", "N = 2\n");
  expect(await builds(project, "--seed", "5")).toEqual([]);

  // Python itself would take this bytecode for the edited file's, which has the same size and time.
  const helper = project.path("lib/helper.py");
  fs.utimesSync(helper, 1e9, 1e9);
  execFileSync("python3", ["-m", "py_compile", helper]);
  project.write("lib/helper.py", "N = 2\n");
  fs.utimesSync(helper, 1e9, 1e9);
  expect(await builds(project)).toEqual(["a"]);
  project.write("in.txt", "y");
  expect(await builds(project)).toEqual(["a"]);
  project.env.PYTHONPATH = "elsewhere";
  expect(await builds(project)).toEqual(["a"]);
  project.env.LEVEL = "high";
  expect(await builds(project)).toEqual(["a"]);
  expect([await project.read("a"), await builds(project)]).toEqual([[2, "y", "high"], []]);
});

test("random and numpy are seeded from the target and the call", async () => {
  const project = pythonPlan(
    `export const draws = map({ n: [1, 2] }, async () => [...(await python("m.py", "draw")), ...(await python("m.py", "draw"))]);`,
    {
      "m.py": `import random, numpy as np
def draw(): return [random.random(), np.random.rand(), np.random.default_rng().random(), hash("a") % 1000]
`,
    },
  );
  await builds(project);
  const first = await project.read<number[][]>("draws");
  expect(new Set(first.flat()).size).toBe(13);
  await builds(project, "--force");
  expect(await project.read("draws")).toEqual(first);
  expect(await builds(project, "--seed", "5")).toEqual(["draws_1", "draws_2"]);
});

test.each([[[]], [["--backend", "processes"]]])(
  "prints are the target's output, once, and an exception has its line (%j)",
  async (flags) => {
    const project = pythonPlan(`export const a = target(() => python("m.py", "run"));`, {
      "m.py":
        'import sys, helper\ndef run():\n    print("é out")\n    print("to err", file=sys.stderr)\n    helper.fail()\n',
      "helper.py": 'def fail():\n    raise ValueError("bad row")\n',
    });
    const { stdout, stderr } = await project.run(flags);
    expect(["é out", "to err"].map((text) => (stdout + stderr).split(text).length - 1)).toEqual([1, 1]);
    const { output, error } = await project.json(["diagnose", "a"]);
    expect(output.split("\n").sort()).toEqual(["", "to err", "é out"]);
    expect(error.place).toMatchObject({ file: "helper.py", line: 2 });
    expect(error.message).toMatch(/^ValueError: bad row \(in helper.py:2\)\n[^]*File "m.py", line 5, in run/);
  },
);

test("a timeout ends Python and what it started", async () => {
  const project = pythonPlan(
    `export const a = target(() => python("m.py", "hang"), { timeout: 3 });
export const hold = target(async () => { while (!fs.existsSync("../go")) await new Promise((wake) => setTimeout(wake, 10)); });`,
    {
      "m.py": `import os, subprocess, sys
def hang():
    child = subprocess.Popen([sys.executable, "-c", "import signal; signal.pause()"])
    print("pids", os.getpid(), child.pid)
    child.wait()
`,
    },
  );
  const run = project.start(["--json", "-k", "-j", "2"]);
  expect((await run.waitForEvent("failed", "a")).error.kind).toBe("timeout");
  const pids = /pids (\d+) (\d+)/.exec(run.stdout)!.slice(1);
  const isGone = (pid: string) =>
    !fs.existsSync(`/proc/${pid}`) || /\) Z/.test(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
  await until(() => pids.every(isGone));
  project.write("../go", "");
  expect((await run.done).code).toBe(1);
});

test("a .venv comes first, and what is missing or cannot cross gets a clear error", async () => {
  const project = pythonPlan(
    `const call = (name, ...args) => python("m.py", name, ...args);
export const where = target(() => call("where"));
export const file = target(() => python("nope.py", "f"));
export const name = target(() => call("wher"));
export const pack = target(() => call("needs"));
export const table = target(() => call("where", aq.table({ a: [1] })));
export const sent = target(() => call("where", 1, { f: [() => 1] }));
export const back = target(() => call("odd"));
export const exit = target(() => call("leave"));
export const syntax = target(() => python("broken.py", "f"));`,
    {
      "m.py": `import sys
def where(): return sys.prefix
def needs(): import numpy.linalg
def odd(): return {"model": [object()]}
def leave(): sys.exit(3)
`,
      "broken.py": "\ndef f(:\n",
    },
  );
  execFileSync("python3", ["-m", "venv", "--without-pip", project.path(".venv")]);
  const failures = failuresIn(await project.events(["-k"]));
  expect(await project.read("where")).toBe(project.path(".venv"));
  expect(Object.fromEntries(Object.entries(failures).map(([name, { message }]) => [name, message]))).toEqual({
    file: expect.stringContaining("cannot find nope.py"),
    name: expect.stringContaining("It has no function wher. Its functions are: where, needs, odd, leave."),
    pack: expect.stringMatching(/No module named 'numpy' \(in m.py:3\)[^]*\.venv\/bin\/python -m pip install numpy/),
    table: expect.stringContaining("Install pyarrow"),
    sent: expect.stringContaining("cannot send .f[0] of argument 2: it is a function"),
    back: expect.stringContaining("Its result['model'][0] is an instance of object"),
    exit: expect.stringContaining("Python ended with the status 3 before leave() of m.py returned"),
    syntax: expect.stringContaining("(in broken.py:2)"),
  });

  project.remove(".venv");
  const env = { VIRTUAL_ENV: undefined, PATH: project.outside };
  expect(failuresIn(await project.events(["where"], { env })).where.message).toContain("found no Python");
});
