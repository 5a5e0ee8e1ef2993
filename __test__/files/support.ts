import { expect } from "vitest";
import { rig, type Files, type Rig, type RunOptions } from "../rig.ts";

const IMPORTS = `import * as fs from "node:fs";
import { defineConfig, fileIn, fileOut, map, target } from "rmake";
const text = (path: string): string => fs.readFileSync(path, "utf8");
`;

/** A project whose plan has `fs`, the plan API and `text(path)` at hand. */
export function project(plan: string, files: Files = {}): Rig {
  return rig({ "plan.ts": IMPORTS + plan, ...files });
}

/** Builds, and tells which commands ran. A failure throws. */
export async function ran(project: Rig, args: string[] = [], options?: RunOptions): Promise<string[]> {
  const events = await project.events(["--no-recover", ...args], options);
  const failed = events.find((event) => event.type === "failed");
  if (failed) throw new Error(`${failed.name} failed: ${failed.error.message}`);
  return events.flatMap((event) => (event.type === "built" ? [event.name] : [])).sort();
}

/** Builds all that can be built, and gives each failed target's message. */
export async function failures(project: Rig, args: string[] = []): Promise<Record<string, string>> {
  const events = await project.events(["--keep-going", ...args]);
  return Object.fromEntries(
    events.flatMap((event) => (event.type === "failed" ? [[event.name, event.error.message]] : [])),
  );
}

/** Builds, and tells which commands ran, in order, and what was warned of. A second run must find nothing to do. */
export async function settled(project: Rig, args: string[] = []): Promise<{ ran: string[]; warnings: string[] }> {
  const events = await project.events(args);
  const failed = events.find((event) => event.type === "failed");
  if (failed) throw new Error(`${failed.name} failed: ${failed.error.message}`);
  expect(events.filter(({ type }) => type === "begin" || type === "end")).toHaveLength(2);
  expect(await project.make(args)).toMatchObject({ built: [], recovered: [] });
  return {
    ran: events.flatMap((event) => (event.type === "built" ? [event.name] : [])),
    warnings: events.flatMap((event) => (event.type === "warning" ? [event.problem.message] : [])),
  };
}
