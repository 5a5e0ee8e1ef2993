import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { CACHE, fillOnce, keyOf } from "./cache.ts";
import { run, step } from "./shell.ts";
import { ensure, type Need, program } from "./system.ts";

const PACKAGES = ["numpy>=2", "pandas>=2.2", "polars>=1", "pyarrow>=17"];

const PYTHON: Need = {
  name: "Python",
  present: () => spawnSync("python3", ["-c", "import ensurepip"]).status === 0,
  packages: { ...program("python3").packages, "apt-get": "python3 python3-venv", pacman: "python" },
};

/** A virtual environment with the packages that the tests and benchmarks of `python()` import. It is made once. */
export function pythonEnvironment(): Promise<string> {
  return fillOnce(join(CACHE, "python", keyOf(PACKAGES)), (draft) => {
    ensure([PYTHON]);
    step("Installing the Python packages");
    run("python3", ["-m", "venv", draft]);
    run(join(draft, "bin", "python"), ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", ...PACKAGES]);
  });
}
