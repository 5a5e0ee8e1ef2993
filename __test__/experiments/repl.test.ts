import { expect, onTestFinished, test } from "vitest";
import { BIN, NODE, type Rig, until } from "../rig.ts";
import { Terminal } from "../ui/terminal.ts";
import { experiment, project } from "./project.ts";

const type = (p: Rig, input: string, ...args: string[]) => p.run(["repl", ...args], { input });

test("targets are their values, beside the plan's helpers and imports, and nothing changes", async () => {
  const p = project(
    `import { triple } from "./lib.ts";
    class Point { constructor(x) { this.x = x; } double() { return 2 * this.x; } }
    const total = () => fit.value.reduce((a, b) => a + b);
    const point = target(() => new Point(triple(1)));
    const fetch = target(() => ({ value: 5 }));
    export const fit = map({ n: [1, 2] }, ({ n }) => n * 10);
    target(() => "odd", { name: "odd name" });`,
    { "lib.ts": "export const triple = (n: number) => 3 * n;" },
  );
  await p.make();
  const before = [await p.json(["history"]), await p.json(["runs"])];
  const { stdout, stderr, code } = await type(
    p,
    `point.double()
    fit
    fit_2 + total() + triple(1)
    const slow: number = await new Promise((resolve) => setTimeout(resolve, 20, 7));
    function twice(n) {
      return 2 * n;
    }
    twice(slow)
    fit
      .map((n) => n + 1)
    [fetch.value, fit.value[0], typeof globalThis.fetch]
    Array.from(fit.entries(), ({ name, axes }) => name + axes.n)
    read("odd name")
    import { basename } from "node:path"
    { a: basename("x/y"), b: fs.existsSync("plan.ts") }
    const slow = 8; slow`,
  );
  expect([stderr, code]).toEqual(["", 0]);
  expect(stdout.trimEnd().split("\n")).toEqual([
    "6",
    "[ 10, 20 ]",
    "53",
    "14",
    "[ 11, 21 ]",
    "[ 5, 10, 'function' ]",
    "[ 'fit_11', 'fit_22' ]",
    "'odd'",
    "{ a: 'y', b: true }",
    "8",
  ]);
  expect([await p.json(["history"]), await p.json(["runs"])]).toEqual(before);
});

test("an error is told, the rest still runs, and a pipe's status says so", async () => {
  const { stdout, stderr, code } = await type(
    experiment(),
    "rows\n1 +* 2\nnope\nawait new Promise(() => {})\nscale(2)\n[1,",
  );
  expect([stdout, code]).toEqual(["4\n", 1]);
  expect(stderr).toMatch(/rows is not built[^]*SyntaxError[^]*nope is not defined[^]*never settle[^]*SyntaxError/);
});

test("it sees new results as they arrive, or those of the parameters that it was given", async () => {
  const p = experiment();
  await p.make();
  const live = p.start(["repl"]);
  const ask = (expected: string) => {
    live.child.stdin.write("fit.n\n");
    return until(
      () => live.stdout.endsWith(expected),
      () => live.stdout + live.stderr,
    );
  };
  await ask("3\n");
  await p.make(["--set", "sample=5"]);
  await ask("3\n5\n");
  expect((await type(p, "[sample, fit.n]", "--set", "sample=3")).stdout).toBe("[ 3, 3 ]\n");
});

test("repl NAME replays a failed member line by line, with its items, closure, context and seed", async () => {
  const p = project(`const rows = target(() => [{ id: 1, value: 2 }, { id: 2 }]);
    const stat = target(() => ({ value: 10 }));
    const make = (offset) => map({ row: rows, k: ["a", "b"] }, ({ row: given }, ctx) => {
      const drawn = Math.random();
      if (!given.value) throw new Error(JSON.stringify([ctx.name, ctx.seed, drawn, given.id + offset + stat.value.value]));
    }, { id: ({ k }) => k });
    export const fit = make(100);`);
  const failure = (await p.events()).find((event) => event.type === "failed")!;
  const lines =
    "const drawn = Math.random();\nconsole.log(JSON.stringify([ctx.name, context.seed, drawn, given.id + offset + stat.value.value]))\nk";
  for (const name of ["fit_b", "fit"])
    expect((await type(p, lines, name)).stdout).toBe(`${failure.error.message}\n'b'\n`);
  expect(await type(p, "", "fot")).toMatchObject({ code: 2, stderr: expect.stringContaining("Did you mean fit?") });
});

test("on a terminal it completes names and fields, and Ctrl-C stops a loop", async () => {
  const p = experiment();
  await p.make();
  const terminal = new Terminal([NODE, BIN, "repl"], { cwd: p.root, env: { ...p.env, TERM: "xterm" } });
  onTestFinished(() => terminal.dispose());
  await terminal.waitFor(/^>/m);
  for (const [keys, shown] of [
    ["quer", "> quer"],
    ["\t", "> query"],
    ["\r", "select a"],
    ["fit.to", "fit.to"],
    ["\t", "fit.top"],
    ["\r", /^4$/m],
  ] as const) {
    terminal.type(keys);
    await terminal.waitFor(shown);
  }
  terminal.type("fs.writeSync(1, 'spin' + 'ning\\n'); for (;;);\r");
  await terminal.waitFor("spinning");
  terminal.type("\x03");
  await terminal.waitFor(/interrupted[^]*>/);
  terminal.type("\x04");
  expect(await terminal.done).toBe(0);
});
