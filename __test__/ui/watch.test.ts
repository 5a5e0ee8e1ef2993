import { renameSync } from "node:fs";
import { expect, test } from "vitest";
import { planOf, PROJECT } from "../cli/plan.ts";
import { type Live, made, type Made, type Rig, rig } from "../rig.ts";

/** `rmake --watch`, one round at a time. */
class Watch {
  readonly run: Live;
  private seen = 0;

  constructor(project: Rig, ...args: string[]) {
    this.run = project.start(["--watch", "--json", ...args]);
  }

  /** What happened up to the next time that rmake fell idle. */
  async round(): Promise<Made & { runs: number; broken: boolean }> {
    const types = (): string[] => this.run.events.map(({ type }) => type);
    await this.run.waitFor(() => types().includes("watching", this.seen));
    const [from, to] = [this.seen, (this.seen = types().indexOf("watching", this.seen) + 1)];
    const recent = types().slice(from, to);
    const runs = recent.filter((type) => type === "end").length;
    return { ...made(this.run.events.slice(from, to)), runs, broken: recent.includes("error") };
  }
}

test("it reruns after an edit to a module or an input, saved in place or by renaming", async () => {
  const project = rig(PROJECT);
  const watch = new Watch(project);
  expect((await watch.round()).built).toHaveLength(5);
  project.write("sizes.txt", "1 2 3 4");
  expect((await watch.round()).built).toEqual(["best", "fit_4", "sizes"]);
  for (const factor of [20, 30]) {
    project.write("models.ts~", `export const scale = (x: number) => x * ${factor};`);
    renameSync(project.path("models.ts~"), project.path("models.ts"));
    expect((await watch.round()).built).toHaveLength(5);
    expect(await project.read("best")).toBe(4 * factor);
  }
  expect((await watch.run.kill("SIGINT")).code).toBe(130);
});

test("it survives a broken edit, a missing module, a missing input and a failure", async () => {
  const project = rig({ ...PROJECT, "models.ts": "export function (" });
  const watch = new Watch(project);
  expect((await watch.round()).broken).toBe(true);
  project.write("models.ts", `export { scale } from "./lib/deep/scale";`);
  expect((await watch.round()).broken).toBe(true);
  project.write("lib/deep/scale.ts", `export function scale() { throw new Error("no"); }`);
  expect((await watch.round()).failed).not.toEqual([]);
  project.write("lib/deep/scale.ts", "export const scale = (x: number) => x;");
  expect((await watch.round()).built).toContain("best");
  project.edit("plan.ts", "sizes.txt", "data/more.txt");
  expect((await watch.round()).built).toEqual([]);
  project.write("data/more.txt", "7");
  expect((await watch.round()).built).toEqual(["best", "fit_7", "sizes"]);
});

test("its own outputs, its log and untracked files do not set it off; a deleted output does", async () => {
  const project = rig({
    "data/a.txt": "a",
    ...planOf(`import * as fs from "node:fs";
export const copy = target(() => fs.writeFileSync(fileOut("out/list.txt"), fs.readdirSync(fileIn("data")).join()));
export const back = target(() => fs.readFileSync(fileIn("out/list.txt"), "utf8"));`),
  });
  const watch = new Watch(project, "--log", "run.log");
  expect(await watch.round()).toMatchObject({ runs: 1, built: ["back", "copy"] });
  project.write("notes.txt", "not tracked");
  expect(await project.read("back")).toBe("a.txt");
  project.write("data/b.txt", "b");
  expect(await watch.round()).toMatchObject({ runs: 1, built: ["back", "copy"] });
  project.remove("out/list.txt");
  expect(await watch.round()).toMatchObject({ runs: 1, built: [], recovered: ["copy"] });
});

test("an edit during a run is followed by another run", async () => {
  const project = rig({ "in.txt": "old" });
  const gate = project.gate();
  project.write(
    planOf(`import { readFileSync } from "node:fs";
export const text = target(() => { const text = readFileSync(fileIn("in.txt"), "utf8"); ${gate.code} return text; });`),
  );
  const watch = new Watch(project);
  await gate.reached();
  project.write("in.txt", "new");
  gate.open();
  expect((await watch.round()).runs).toBe(2);
  expect(await project.read("text")).toBe("new");
});

test("an edit cancels a load that never ends, in the plan or in a module that is new to it", async () => {
  const project = rig();
  const gate = project.gate();
  const stuck = `${gate.code} for (;;);`;
  project.write({
    "n.ts": `export const n = 1; ${stuck}`,
    ...planOf(`import { n } from "./n.ts";\nexport const a = target(() => n);`),
  });
  gate.open();
  const watch = new Watch(project);
  await gate.reached();
  project.write("n.ts", "export const n = 2;");
  expect(await watch.round()).toMatchObject({ built: ["a"], broken: false });
  expect(await project.read("a")).toBe(2);

  const sound = project.text("plan.ts");
  gate.reset();
  project.write("plan.ts", sound + stuck);
  await gate.reached();
  project.write("plan.ts", sound.replace("=> n", "=> n + 1"));
  expect(await watch.round()).toMatchObject({ built: ["a"], broken: false });
  expect(await project.read("a")).toBe(3);
});

test("while idle it does not hold the store, and --force counts for the first run only", async () => {
  const project = rig(PROJECT);
  await project.make();
  const watch = new Watch(project, "--force");
  expect((await watch.round()).built).toHaveLength(5);
  expect((await project.run(["--no-wait"])).code).toBe(0);
  project.edit("models.ts", "export", "// A comment.\nexport");
  expect(await watch.round()).toMatchObject({ runs: 1, built: [] });
});

test("an input that only the top level reads is watched", async () => {
  const project = rig({
    "n.json": "{",
    ...planOf(`import { readFileSync } from "node:fs";
const n = JSON.parse(readFileSync(fileIn("n.json"), "utf8"));
export const twice = target(() => n * 2);`),
  });
  const watch = new Watch(project);
  expect((await watch.round()).broken).toBe(true);
  for (const n of [1, 2]) {
    project.write("n.json", String(n));
    expect((await watch.round()).built).toEqual(["twice"]);
  }
  expect(await project.read("twice")).toBe(4);
});

test("it names what changed", async () => {
  const project = rig(PROJECT);
  const run = project.start(["--watch"]);
  await run.waitFor("Watching 3 files");
  project.write("sizes.txt", "5");
  await run.waitFor(/\d\d:\d\d:\d\d sizes.txt changed\n[^]*built fit_5/);
});
