import { expect, onTestFinished, test } from "vitest";
import { planOf, PROJECT, steady } from "../cli/plan.ts";
import { BIN, NODE, type Rig, rig } from "../rig.ts";
import { Terminal, type TerminalOptions } from "./terminal.ts";

const ESCAPE = "\x1b";

function start(project: Rig, args: string[] = [], options: Partial<TerminalOptions> = {}): Terminal {
  const env = { ...project.env, TERM: "xterm-256color", npm_execpath: undefined, ...options.env };
  const terminal = new Terminal([NODE, BIN, ...args], { ...options, cwd: project.root, env });
  onTestFinished(() => terminal.dispose());
  return terminal;
}

/** A project whose target `slow` reports progress, prints, and then blocks its thread at a gate. */
function gated(more = ""): [Rig, ReturnType<Rig["gate"]>] {
  const project = rig();
  const gate = project.gate();
  project.write(
    planOf(`export const part = map({ n: [1, 2, 3] }, ({ n }) => n);
export const slow = target(({ progress }) => {
  progress(part.value.length, 4);
  console.log("epoch 3");
  ${gate.code}
});
export const last = target(() => slow.value);
${more}`),
  );
  return [project, gate];
}

test("the view shows the run, and leaves only output and the summary behind", async () => {
  const [project, gate] = gated();
  const terminal = start(project, ["-j", "1"], { columns: 60 });
  await terminal.waitFor(/Building.* 3\/5/, "✓ 3 built  ● 1 running  ○ 1 waiting", /part .* 3\/3 +done/);
  await terminal.waitFor(/#1 +slow +[\d.]+s +━+─+ +75%\n +└ epoch 3/);
  gate.open();
  expect(await terminal.done).toBe(0);
  expect(terminal.text).toMatch(
    /^slow \| epoch 3\n(✓ slow .*\n)?\nDone in .*: 5 built\n +built +part \(3\), slow, last/,
  );
  expect(terminal.text).not.toMatch(/Building|running/);
  expect(terminal.wrapped).toBe(0);
});

test("it keeps moving while a command spins, and Ctrl-C leaves the terminal as it was", async () => {
  const terminal = start(rig(planOf("export const spin = target(() => { for (;;); });")));
  const elapsed = (screen: string): string | undefined => /spin +(\S+s)/.exec(screen)?.[1];
  const first = elapsed(await terminal.waitFor(/spin +\S+s/));
  await terminal.waitFor(new RegExp(`spin +(?!${first})\\d\\S*s`));
  terminal.type("\x03");
  expect(await terminal.done).toBe(130);
  expect(terminal.text).toMatch(/^Stopping\. .*\n\nInterrupted after .*1 not run$/);
  // No cursor is hidden and no other screen entered, so not even a kill could leave one so.
  expect(terminal.raw).not.toMatch(/\[\?(?!(2026|7)[hl])/);
  expect(terminal.screen.modes.wraparoundMode).toBe(true);
});

test("a failure is printed with its source line while the run goes on", async () => {
  const [project, gate] = gated(`export const bad = target(() => JSON.parse("{"));`);
  const terminal = start(project, ["-k", "-j", "2"]);
  await terminal.waitFor("failed bad: SyntaxError", /\d+ \| export const bad/, "✗ 1 failed", "75%");
  gate.open();
  expect(await terminal.done).toBe(1);
  expect(terminal.text).toContain("rmake diagnose bad");
});

test("a large family is one row, and wide names keep their columns", async () => {
  const [project, gate] = gated(`export const 数据 = map({ n: [...Array(1500).keys()] }, ({ n }) => n);`);
  const terminal = start(project, ["-j", "2"], { columns: 60 });
  const screen = await terminal.waitFor(/数据 +━+ +1,500\/1,500 +done/, /part +━+ +3\/3 +done/, "75%");
  expect(screen).toMatch(/^ {2}数据 {2}━/m);
  expect(screen).toMatch(/^ {2}part {2}━/m);
  gate.open();
  expect(await terminal.done).toBe(0);
  expect(terminal.lines.length).toBeLessThan(12);
});

test("time left comes from recorded times", async () => {
  // Trivial targets may take too little time for an estimate, so one that waits behind the gate takes over a second.
  const [project, gate] = gated(
    "export const nap = target(() => new Promise((done) => setTimeout(done, 1100, last.value)));",
  );
  gate.open();
  await project.make();
  gate.reset();
  await start(project, ["--force", "-j", "1"]).waitFor(/Building.* · ([2-9]|\d\d)s left/);
});

test("after a resize there is one frame, which fits", async () => {
  const [project, gate] = gated();
  const terminal = start(project, [], { columns: 100 });
  await terminal.waitFor("75%");
  terminal.resize(60, 12);
  const narrow = await terminal.waitFor(/^. Building.{1,45} · \d+s$/m, "75%");
  expect(narrow.match(/Building/g)).toHaveLength(1);
  terminal.resize(90, 30);
  const wide = await terminal.waitFor(/^. Building.{60,}$/m, "75%");
  expect(wide.match(/Building/g)).toHaveLength(1);
  gate.open();
  await terminal.done;
  expect(terminal.text).toMatch(/^slow \| epoch 3\n/);
  expect(terminal.text).not.toContain("Building");
});

test("control characters in names, output and errors reach the screen as text", async () => {
  const project = rig();
  const gate = project.gate();
  project.write(
    planOf(String.raw`const noise = "\x1b[2J\x1b]0;title\x07\x9b1A";
target(() => { console.log("a\x08\x07" + noise); ${gate.code} throw new Error(noise); }, { name: "odd\n" + noise });`),
  );
  const terminal = start(project);
  await terminal.waitFor(/#\d +odd\\n\\x1b\[2J/, "└ a\\x08\\x07");
  gate.open();
  await terminal.done;
  const list = start(project, ["list"]);
  await list.done;
  for (const { raw } of [terminal, list]) {
    for (const code of [`${ESCAPE}[2J`, `${ESCAPE}]`, "\x07", "\x08", "\x9b"]) expect(raw).not.toContain(code);
  }
});

test("NO_COLOR keeps the view, without colour", async () => {
  const terminal = start(gated()[0], [], { env: { NO_COLOR: "1" } });
  await terminal.waitFor("Building", "75%");
  expect(terminal.raw).not.toMatch(new RegExp(`${ESCAPE}\\[[0-9;]*m`));
});

test.each([
  [[], { TERM: "dumb" }],
  [[], { CI: "true", NO_COLOR: "1" }],
  [["--plain"], { NO_COLOR: "1" }],
])("with %j and %j a terminal gets plain lines", async (args, env) => {
  const terminal = start(rig(PROJECT), args, { env });
  expect(await terminal.done).toBe(0);
  expect(steady(terminal.text)).toContain("built fit_2 in TIME");
  expect(terminal.raw).not.toContain(ESCAPE);
});

test("tables fit a narrow terminal", async () => {
  const project = rig(planOf(`target(() => [{ text: "x".repeat(200), n: 1 }], { name: "long".repeat(40) });`));
  await project.make();
  for (const args of [["list"], ["times"], ["history"], ["read", "long".repeat(40)]]) {
    const terminal = start(project, args, { columns: 60 });
    expect([args[0], await terminal.done, terminal.wrapped]).toEqual([args[0], 0, 0]);
    expect(terminal.text).toContain("…");
  }
});
