import { readFileSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { closest } from "fastest-levenshtein";
import { distFile } from "../native/dist.ts";
import { RmakeError } from "../protocol/errors.ts";
import { writeFiles } from "./write.ts";

/** What `init` wrote, relative to its folder, and the packages that the example imports. */
export interface Initialised {
  files: string[];
  packages: string[];
}

const HOME = distFile("../examples");
const DEFAULT = "starter";

/** The names of the examples, the default first. */
export function examples(): string[] {
  const folders = readdirSync(HOME, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return [...new Set([DEFAULT, ...folders.map((entry) => entry.name).sort()])];
}

/** Copies an example into a folder. */
export async function init(options: { example?: string; folder: string; force: boolean }): Promise<Initialised> {
  const { example = DEFAULT, folder, force } = options;
  const known = examples();
  if (!known.includes(example)) {
    const hint = `Did you mean ${closest(example, known)}? The examples are ${known.join(", ")}.`;
    throw new RmakeError({ code: "USAGE", message: `There is no example "${example}"`, hint });
  }
  // An example's folders are what a run of it has left there.
  const entries = readdirSync(join(HOME, example), { withFileTypes: true }).filter((entry) => entry.isFile());
  const files = entries.map((entry) => entry.name).sort();
  const read = (file: string): Buffer => readFileSync(join(HOME, example, file));
  writeFiles(new Map(files.map((file) => [resolve(folder, file), read(file)])), force);
  return { files, packages: /^\/\/ Needs: npm install (.*)/m.exec(read("plan.ts").toString())?.[1].split(" ") ?? [] };
}
