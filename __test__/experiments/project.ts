import { execFileSync } from "node:child_process";
import { type Files, rig, type Rig, type RigOptions } from "../rig.ts";

const IMPORTS = `import * as fs from "node:fs";
import { combine, cross, fileIn, fileOut, map, noDeps, param, reduce, target } from "rmake";
`;

/** A project whose plan is `body`, with `fs` and rmake's verbs imported. */
export function project(body: string, files: Files = {}, options?: RigOptions): Rig {
  return rig({ "plan.ts": `${IMPORTS}${body}\n`, ...files }, options);
}

/** A small experiment: a query in a file, a parameter, a table and two metrics. */
export function experiment(): Rig {
  return project(
    `const sample = param("sample", 3, { about: "how many rows" });
const scale = (n: number) => n * 2;
export const query = target(() => fs.readFileSync(fileIn("query.sql"), "utf8"));
export const rows = target(() => Array.from({ length: sample }, (_, id) => ({ id, x: scale(id) })));
export const fit = target(() => ({ n: rows.value.length, top: rows.value.at(-1).x }), { metric: true });
export const size = target(() => query.value.length, { metric: true });`,
    { "query.sql": "select a\nfrom t\n" },
  );
}

/** Replaces a whole word everywhere in the plan. */
export function rename(p: Rig, from: string, to: string): void {
  p.edit("plan.ts", new RegExp(`\\b${from}\\b`, "g"), to);
}

/** Runs git in the project, with no settings but its own. */
export function git(p: Rig, ...args: string[]): string {
  const env = { ...p.env, GIT_CONFIG_GLOBAL: p.path("../gitconfig"), GIT_CONFIG_NOSYSTEM: "1" };
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  return execFileSync("git", [...identity, ...args], { cwd: p.root, env, encoding: "utf8" }).trim();
}

export function commit(p: Rig): string {
  git(p, "add", "-A");
  git(p, "commit", "-qm", "Change");
  return git(p, "rev-parse", "HEAD");
}
