// Short forms for tests whose whole project is one plan.
import type { Failure, RunEvent } from "../ts/protocol/events.ts";
import { rig, type Files, type Rig, type RigOptions } from "./rig.ts";

const IMPORTS = `import * as fs from "node:fs";
import { combine, cross, defineConfig, fileIn, fileOut, group, ignore, map, reduce, split, target } from "rmake";
const json = (path) => JSON.parse(fs.readFileSync(fileIn(path), "utf8"));
`;

/** A project whose plan is `body`. It can use rmake's verbs, `fs`, and `json(path)`, which reads a tracked file. */
export function plan(body: string, files: Files = {}, options?: RigOptions): Rig {
  return rig({ "plan.ts": IMPORTS + body, ...files }, options);
}

/** The names in the events of one type, in their order. */
export function namesIn(events: RunEvent[], type: "started" | "built" | "retry"): string[] {
  return events.flatMap((event) => (event.type === type ? [event.name] : []));
}

/** Each failed target's error. */
export function failuresIn(events: RunEvent[]): Record<string, Failure> {
  return Object.fromEntries(events.flatMap((event) => (event.type === "failed" ? [[event.name, event.error]] : [])));
}

/** The sorted names that a run built. Fails if it restored or failed any. */
export async function builds(project: Rig, ...args: string[]): Promise<string[]> {
  const events = await project.events(args);
  const other = events.filter(({ type }) => type === "failed" || type === "recovered");
  if (other.length > 0) throw new Error(`expected only builds, but got ${JSON.stringify(other, null, 2)}`);
  return namesIn(events, "built").toSorted();
}
