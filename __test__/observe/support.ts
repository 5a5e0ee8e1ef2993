import { expect } from "vitest";
import { ran } from "../files/support.ts";
import { type Files, rig, type Rig, type RigOptions } from "../rig.ts";

export { ran };

const IMPORTS = `import fs from "node:fs";
import fsp from "node:fs/promises";
import { execFile, execFileSync, execSync, fork, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { cross, fileIn, fileOut, glob, ignore, map, target } from "rmake";
const text = (path) => fs.readFileSync(path, "utf8");
`;

/** A project whose plan has Node's file and process functions at hand. */
export function project(plan: string, files: Files = {}, options?: RigOptions): Rig {
  return rig({ "plan.ts": IMPORTS + plan, ...files }, options);
}

/** A target for each expression, by its name. */
export function targets(commands: Record<string, string>): string {
  return Object.entries(commands)
    .map(([name, code]) => `target(async () => ${code}, { name: "${name}" });`)
    .join("\n");
}

/** Builds, and checks that a second run finds nothing to do. */
export async function build(project: Rig, args: string[] = []): Promise<string[]> {
  const built = await ran(project, args);
  expect(await ran(project, args)).toEqual([]);
  return built;
}

/** Writes the files, and tells which commands then run. */
export function after(project: Rig, files: Files, args: string[] = []): Promise<string[]> {
  project.write(files);
  return build(project, args);
}

export const namesOf = (commands: object): string[] => Object.keys(commands).sort();
