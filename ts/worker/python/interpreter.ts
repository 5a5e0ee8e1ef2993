import { existsSync } from "node:fs";
import { join, resolve } from "node:path";

const IS_WINDOWS = process.platform === "win32";

function programIn(environment: string, name: string): string {
  const program = join(environment, IS_WINDOWS ? "Scripts/python.exe" : "bin/python");
  if (existsSync(program)) return program;
  throw new Error(
    `${name} has no working Python: ${program} is missing.\nMake it again: python3 -m venv --clear ${environment}`,
  );
}

/** The project's Python: that of `.venv`, else of `VIRTUAL_ENV`, else the one on the PATH. */
export function interpreterOf(root: string, variable: (name: string) => string | undefined): string {
  if (existsSync(join(root, ".venv"))) return programIn(join(root, ".venv"), "The project's .venv");
  const active = variable("VIRTUAL_ENV");
  return active ? programIn(resolve(active), "VIRTUAL_ENV") : IS_WINDOWS ? "python" : "python3";
}
