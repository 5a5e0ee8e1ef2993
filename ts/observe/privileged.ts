// A process that is observed cannot gain privileges, so a command line that needs them runs unobserved.
import { realpathSync, statSync } from "node:fs";
import { basename, delimiter, resolve } from "node:path";
import { unobserved } from "./owner.ts";

const SET_USER_ID = 0o4000;
/** These are ordinary programs that start a privileged helper. */
const WITH_HELPERS = ["snap", "podman", "buildah", "singularity", "apptainer"];

const verdicts = new Map<string, boolean>();

function isPrivileged(program: string): boolean {
  for (const folder of program.includes("/") ? [""] : (process.env.PATH ?? "").split(delimiter)) {
    try {
      const path = resolve(folder, program);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isFile())
        return (stats.mode & SET_USER_ID) !== 0 || WITH_HELPERS.includes(basename(realpathSync(path)));
    } catch {
      continue;
    }
  }
  return false;
}

/** The first program that needs privileges, of `file` and those that the shell line `line` starts. */
export function privilegedProgram(file: unknown, line: unknown): string | undefined {
  if (process.platform !== "linux" || process.geteuid!() === 0) return undefined;
  const started = typeof line === "string" ? line.matchAll(/(?:^|[;|&(`\n])\s*(?:\w+=\S*\s+)*([\w./-]+)/g) : [];
  return [String(file), ...Array.from(started, ([, word]) => word)].find((program) => {
    if (!verdicts.has(program))
      verdicts.set(
        program,
        unobserved(() => isPrivileged(program)),
      );
    return verdicts.get(program);
  });
}
