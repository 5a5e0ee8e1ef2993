import { expect, test } from "vitest";
import { Params } from "../../ts/plan/params.ts";
import { parseParams } from "../../ts/cli/params-file.ts";
import { until } from "../rig.ts";
import { experiment, project } from "./project.ts";

const set = (...pairs: string[]) => pairs.flatMap((pair) => ["--set", pair]);

test("only what uses a parameter reruns, and results for its values live side by side", async () => {
  const p = experiment();
  await p.make();
  expect((await p.make(set("sample=5"))).built).toEqual(["fit", "rows"]);
  expect(await p.make()).toMatchObject({ built: [], recovered: ["fit", "rows"] });
  expect(await p.run(["read", "fit", "--json", ...set("sample=5")])).toMatchObject({
    stdout: '{"n":5,"top":8}\n',
    stderr: "",
  });
  expect(await p.read("fit")).toEqual({ n: 3, top: 4 });
  expect(await p.json(["read", "size", ...set("sample=9")])).toBe(16);
  const never = await p.run(["read", "fit", ...set("sample=9")]);
  expect(never).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("--set sample=9") });
  expect(await p.json(["params", ...set("sample=5")])).toEqual([
    { name: "sample", value: 5, fallback: 3, isSet: true, about: "how many rows" },
  ]);

  p.edit("plan.ts", "n * 2", "n * 3");
  const outdated = await p.run(["read", "fit", "--json", ...set("sample=5")]);
  expect(outdated).toMatchObject({ stdout: '{"n":5,"top":8}\n', stderr: expect.stringContaining("outdated") });
});

test("a parameter shapes the plan, and a family is read as those values had it", async () => {
  const p = project(`const sizes = target(() => ns);
    const ns = param("ns", [1, 2]);
    export const fit = map({ n: sizes }, ({ n }) => n * 10);
    if (param("extra", false)) target(() => 1, { name: "more" });`);
  expect((await p.make(set("ns=3,1", "extra=true"))).built).toEqual(["fit_1", "fit_3", "more", "sizes"]);
  expect((await p.make()).built).toEqual(["fit_2", "sizes"]);
  expect(await p.json(["read", "fit", ...set("ns=3,1")])).toEqual([30, 10]);
  expect(await p.json(["outdated", ...set("ns=[3,1]")])).toMatchObject([
    { name: "sizes", restorable: true },
    { name: "fit" },
  ]);
});

test("a wrong name, type or choice is refused before anything runs, in any command", async () => {
  const p = project(`const n = param("sample", 3), model = param("model", "linear", { choices: ["linear", "cubic"] });
    export const a = target(() => [n, model]);`);
  const refusal = async (...args: string[]) => {
    const { code, stderr } = await p.run(args);
    expect(code).toBe(2);
    return stderr;
  };
  expect(await refusal(...set("smaple=4"))).toMatch(/no parameter named "smaple"[^]*Did you mean sample\?/);
  expect(await refusal("history", ...set("smaple=4"))).toContain("Did you mean sample?");
  expect(await refusal("list", ...set("sample=many"))).toContain('sample must be a number, not "many"');
  expect(await refusal(...set("model=cubc"))).toMatch(/one of "linear", "cubic"[^]*Did you mean cubic\?/);
  expect(await refusal(...set("sample"))).toContain("NAME=VALUE");
  expect(p.exists(".rmake/db")).toBe(false);
});

test("a parameter that goes into a package's object, or that a command asks for, is never stale", async () => {
  const kit = "exports.Client = class { #n; constructor(n) { this.#n = n; } get() { return this.#n; } };";
  const p = project(
    `import { Client } from "kit";
    const client = new Client(param("n", 1)), other = param("other", 1);
    const setting = (name) => param(name, 1), second = new Client(setting("m"));
    export const a = target(() => client.get());
    export const b = target(() => second.get());
    export const c = target(() => other);
    export const late = target(() => param("late", 1));`,
    { "node_modules/kit/package.json": '{"name":"kit","version":"1.0.0"}', "node_modules/kit/index.js": kit },
  );
  const failed = (await p.events(["-k"])).find((event) => event.type === "failed");
  expect(failed?.error.message).toContain("only while the plan loads");
  await p.make(["a", "b", ...set("n=2", "m=3")]);
  expect([await p.read("a"), await p.read("b")]).toEqual([2, 3]);
  expect((await p.make(["a", "c", ...set("n=2", "m=3", "other=2")])).built).toEqual(["c"]);
});

test("files of JSON and YAML give parameters, under --set, however they were saved", async () => {
  const yaml = "# sizes\r\nsample: 4\r\nzip: 01234\r\n";
  const p = project(`const all = [param("sample", 3), param("zip", "")];\nexport const a = target(() => all);`, {
    "sub/a.yaml": Buffer.from(`\ufeff${yaml}`, "utf16le"),
    "b.json": '\ufeff{\n\t"sample": 5,\n\t"zip": "é"\n}',
    "bad.json": '{\n  "sample": 5,,\n}',
    "list.yaml": "- 1\n",
  });
  const values = async (args: string[], cwd?: string) =>
    (await p.json(["params", ...args], { cwd })).map(({ value }: { value: unknown }) => value);
  expect(await values(["--params", "a.yaml"], "sub")).toEqual([4, "01234"]);
  expect(await values([...set("sample=6"), "--params", "b.json"])).toEqual([6, "é"]);
  expect((await p.run(["--params", "bad.json"])).stderr).toMatch(/bad\.json:2:\d+: /);
  expect((await p.run(["--params", "list.yaml"])).stderr).toContain("must hold names with values");
  expect((await p.run(["--params", "none.yaml"])).stderr).toContain("no file of parameters");
});

test("watching follows the file of parameters", async () => {
  const p = experiment();
  p.write("p.yaml", "sample: 4");
  const live = p.start(["--watch", "--json", "--params", "p.yaml"]);
  const rounds = (count: number) =>
    until(
      () => live.stdout.split('"watching"').length > count,
      () => live.stderr,
    );
  await rounds(1);
  p.write("p.yaml", "sample: 6");
  await rounds(2);
  expect(await p.read("fit")).toMatchObject({ n: 6 });
});

test("parameters reach other processes, through any back end", async () => {
  const p = experiment();
  p.write(
    "backend.ts",
    `import { createRunner } from "rmake";
    export default ({ planFile, valuesFolder }) => {
      const runner = createRunner({ planFile, valuesFolder });
      return { run: (job, control) => runner.run(JSON.parse(JSON.stringify(job)), control), close: () => runner.close() };
    };`,
  );
  for (const [backend, n] of [
    ["processes", 4],
    ["./backend.ts", 6],
  ] as const) {
    expect((await p.make(["--backend", backend, ...set(`sample=${n}`)])).failed).toEqual([]);
    expect(await p.read("fit")).toMatchObject({ n });
  }
});

test("the Node API takes parameters for a project and for a call", async () => {
  const p = project(
    `const n = param("n", 1), since = param("since", new Date(0));\nexport const a = target(() => [n, +since], { metric: false });`,
    {
      "call.mjs": `import { make, open } from "rmake";
      await make(undefined, { params: { n: 2 } });
      const project = await open(undefined, { params: { since: new Date(5) } });
      await project.make({ params: { n: 3 } });
      const wrong = await project.make({ params: { n: true } }).catch((error) => error.code);
      const answers = [await project.read("a", { params: { n: 3 } }), await project.read("a", { params: { n: 2, since: new Date(0) } })];
      console.log(JSON.stringify([...answers, wrong, (await project.runs()).length, (await project.diff(1, 2, ["a"])).values[0].fields]));
      await project.close();`,
    },
    { link: ["rmake"] },
  );
  const { stdout, stderr } = await p.node(["call.mjs"]);
  const fields = [
    { path: "[0]", from: 2, to: 3 },
    { path: "[1]", from: 0, to: 5 },
  ];
  expect(stdout, stderr).toBe(`${JSON.stringify([[3, 5], [2, 0], "USAGE", 1, fields])}\n`);
});

test("an exported script has the values that the export was given", async () => {
  const p = project(
    `const n = param("n", 1), m = param("m", 2);\nexport const a = target(() => console.log("sum", n + m));`,
  );
  await p.json(["export", "script", "-o", "out.mjs", ...set("n=40")]);
  expect((await p.node(["out.mjs"])).stdout).toContain("sum 42");
});

const read = (fallback: unknown, given: unknown, choices?: unknown[]) =>
  new Params({ x: given }).declare("x", fallback, { choices });

test.for([
  [1, " -1.5e3 ", -1500],
  [1, "10_000", 10000],
  [1, "Infinity", Infinity],
  ["a", " 007 ", " 007 "],
  ["a", "", ""],
  [false, "TRUE", true],
  [true, "0", false],
  [1n, "12345678901234567890", 12345678901234567890n],
  [new Date(0), "2031-04-09 14:00", new Date("2031-04-09T14:00Z")],
  [[1], "2, 3", [2, 3]],
  [["a"], "1,b", ["1", "b"]],
  [["a"], "", []],
  [[], "1,b", [1, "b"]],
  [{ a: 1, b: [1] }, '{"b":["2"],"a":3}', { a: 3, b: [2] }],
  [null, "5", 5],
  [undefined, "five", "five"],
])("with the fallback %o, %o is read", ([fallback, given, value]) => {
  expect(read(fallback, given)).toEqual(value);
});

test.for([
  [1, "", "a number"],
  [1, "0x10", "a number"],
  [1, "1,5", "a number"],
  [1, "12345678901234567890", "a number"],
  [1, null, "a number"],
  ["a", 1, "text"],
  [true, "maybe", "true or false"],
  [new Date(0), "2031-02-30", "a date"],
  [new Date(0), "04/09/2031", "a date"],
  [[1], "1,b", "x[1] must be a number"],
  [[1], "[1,", "a list"],
  [{ a: 1 }, '{"a":"b"}', "x.a must be a number"],
  [{ a: 1 }, "[1]", "an object"],
])("with the fallback %o, %o is refused", ([fallback, given, message]) => {
  expect(() => read(fallback, given)).toThrow(message as string);
});

test("choices may differ in type, and a wrong declaration is refused", () => {
  expect([read(10, "all", [10, "all"]), read("all", "10", [10, "all"])]).toEqual(["all", 10]);
  const params = new Params();
  expect(() => params.declare("a=b", 1)).toThrow("a name without");
  expect(() => params.declare("f", () => 1)).toThrow("plain data");
  expect(() => params.declare("c", 1, { choices: [2] })).toThrow("not among its choices");
  expect([params.declare("n", 1), params.declare("n", 1)]).toEqual([1, 1]);
  expect(() => params.declare("n", 2)).toThrow("two fallbacks");
});

test("YAML leaves a plain value's type to its parameter", () => {
  const value = { version: "1.10", on: "true", none: null, list: [1, "007"], id: "12345678901234567890" };
  expect(parseParams("version: 1.10\non: true\nnone:\nlist: [1, 007]\nid: 12345678901234567890")).toEqual({ value });
  expect(parseParams("# nothing\n")).toEqual({ value: {} });
  expect(parseParams("a: 1\na: 2")).toMatchObject({ line: 2 });
});
