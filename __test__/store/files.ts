// Looks at a store's files, and harms them.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { Rig } from "../rig.ts";

/** Every file under a folder, with its content. */
export function contents(folder: string): Record<string, string> {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, "latin1")]));
}

/** The file that holds the current value of a large target. */
export async function valueFile(project: Rig, name: string): Promise<string> {
  const history = await project.json<{ hash: string; current: boolean }[]>(["history", name]);
  return project.path(`.rmake/values/${history.find(({ current }) => current)!.hash}`);
}

/** The names of the value files. */
export function valueFiles(project: Rig): string[] {
  return readdirSync(project.path(".rmake/values")).filter((name) => /^[0-9a-f]{32}$/.test(name));
}

/** Changes one byte of a file. */
export function flip(path: string, at: number): void {
  const bytes = readFileSync(path);
  bytes[at] ^= 1;
  writeFileSync(path, bytes);
}
