import type { Problem } from "../../ts/protocol/errors.ts";
import { type Files, made, rig, type Rig, type RunOptions } from "../rig.ts";

const IMPORTS = `import * as fs from "node:fs";
import { combine, defineConfig, fileIn, fileOut, map, secret, target } from "rmake";
const text = (path: string): string => fs.readFileSync(path, "utf8");
const write = (path: string, content: string): string => (fs.writeFileSync(fileOut(path), content), path);
`;

/** A project whose plan has `fs`, the plan API, `text(path)` and `write(path, content)` at hand. */
export function project(plan: string, files: Files = {}, env: NodeJS.ProcessEnv = {}): Rig {
  // No setting of whoever runs the tests may lead a client anywhere.
  const unset = Object.keys(process.env).filter((name) => /^(AWS_|RMAKE_(REMOTE|INSTANCE))/.test(name));
  const checkout = rig({ "plan.ts": IMPORTS + plan, ...files });
  Object.assign(checkout.env, Object.fromEntries(unset.map((name) => [name, undefined])), {
    HOME: checkout.outside,
    AWS_ENDPOINT_URL: "http://127.0.0.1:1",
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    ...env,
  });
  return checkout;
}

/** Builds, and tells what ran, what was restored and what was warned of. A failure throws. */
export async function make(
  checkout: Rig,
  args: string[] = [],
  options?: RunOptions,
): Promise<{ built: string[]; recovered: string[]; warnings: string[] }> {
  const events = await checkout.events(args, options);
  const failed = events.find((event) => event.type === "failed");
  if (failed) throw new Error(`${failed.name} failed: ${failed.error.message}`);
  const problems = events.flatMap((event): Problem[] => (event.type === "warning" ? [event.problem] : []));
  const { built, recovered } = made(events);
  return { built, recovered, warnings: problems.map(({ message }) => message) };
}

/** What `make` gives when nothing is to do. */
export const NOTHING = { built: [], recovered: [], warnings: [] };
