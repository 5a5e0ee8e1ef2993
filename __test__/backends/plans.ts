// Plans and checks that the tests of every back end share.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import type { RunEvent } from "../../ts/protocol/events.ts";
import { type Files, type Live, type Rig, rig, until } from "../rig.ts";

/** A plan of `body`, with the usual imports and a config. */
export function plan(body: string, config: object = {}): Files {
  return {
    "plan.ts": `
      import * as fs from "node:fs";
      import { spawn } from "node:child_process";
      import { combine, defineConfig, fileIn, fileOut, map, target } from "rmake";
      export default defineConfig(${JSON.stringify(config)});
      ${body}`,
  };
}

/** Uses an input file, a seed, a class, a dynamic family and a value too large to travel inside a job. */
export function sample(config: object = {}): Files {
  const body = `
    class Point { constructor(public x: number) {} twice() { return this.x * 2; } }
    export const sizes = target(() => fs.readFileSync(fileIn("sizes.txt"), "utf8").trim().split(" ").map(Number));
    export const noise = target(() => Float64Array.from({ length: 200_000 }, () => Math.random()));
    export const part = map({ size: sizes }, ({ size }) => new Point(noise.value[size]));
    export const total = target(() => part.value.reduce((sum, point) => sum + point.twice(), 0));`;
  return { ...plan(body, config), "sizes.txt": "3 199999\n" };
}

/** Checks that a built {@link sample} has the values and fingerprints of a run on threads. */
export async function expectSameAsLocal(project: Rig): Promise<void> {
  const local = rig(sample());
  const { built } = await local.make(["--backend", "threads"]);
  expect(built).toEqual(["noise", "part_199999", "part_3", "sizes", "total"]);
  const manifest = (await local.run(["manifest"])).stdout;
  expect(manifest).toContain("part_199999");
  expect((await project.run(["manifest"])).stdout).toBe(manifest);
  expect(await project.read("total")).toBe(await local.read("total"));
  expect((await project.make(["--backend", "threads"])).built).toEqual([]);
}

/** The failure of a target in a run. */
export function failureOf(events: RunEvent[], name: string): Extract<RunEvent, { type: "failed" }> {
  const event = events.find((each) => each.type === "failed" && each.name === name);
  if (event?.type !== "failed") throw new Error(`${name} did not fail:\n${JSON.stringify(events, null, 1)}`);
  return event;
}

/** What a run told the user, one message a line. */
export function messagesOf(events: RunEvent[]): string {
  return events.flatMap((event) => (event.type === "message" ? [event.text] : [])).join("\n");
}

/** A statement that appends the process's id to a file beside the project. */
export function notePid(project: Rig, expression: string = "process.pid"): string {
  return `fs.appendFileSync(${JSON.stringify(project.path("../pids"))}, ${expression} + "\\n");`;
}

/** The ids that {@link notePid} has written. */
export function notedPids(project: Rig): number[] {
  return project.exists("../pids") ? project.text("../pids").split("\n").slice(0, -1).map(Number) : [];
}

/** Whether a process runs. One that has ended and waits to be reaped does not. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** Waits until every noted process has ended. */
export async function untilNotedEnd(project: Rig): Promise<void> {
  await until(() => !notedPids(project).some(isRunning));
}

/** Waits until the run has kept the id of a batch job, which may be after that job has started. */
export async function untilSubmitted(project: Rig): Promise<void> {
  const store = project.path(".rmake");
  const hasId = (file: string): boolean =>
    file.endsWith("receipt.json") && "id" in JSON.parse(readFileSync(join(store, file), "utf8"));
  await until(() => readdirSync(store, { recursive: true, encoding: "utf8" }).some(hasId));
}

/** Checks that a command's rejection fails it after its result has been committed. `start` begins the run. */
export async function expectLateErrorCounts(start: (project: Rig) => Promise<Live> | Live): Promise<void> {
  const project = rig();
  const body = `
    export const late = target(() => {
      setInterval(() => { if (fs.existsSync("now")) throw new Error("too late"); }, 5);
      return 1;
    });
    export const home = target(() => { ${project.gate().code} }, { local: true });`;
  project.write(plan(body, { jobs: 2 }));
  const live = await start(project);
  await live.waitForEvent("built", "late");
  project.write("now", "");
  expect((await live.waitForEvent("failed", "late")).error.message).toContain("too late");
  project.gate().open();
  expect((await live.done).code).toBe(1);
  expect(await project.json(["outdated"])).toContainEqual(expect.objectContaining({ name: "late" }));
}
