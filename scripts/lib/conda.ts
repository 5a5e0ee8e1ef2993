import { join } from "node:path";
import { CACHE, fillOnce, keyOf } from "./cache.ts";
import { run, ScriptError, step, which } from "./shell.ts";

/** A folder in the build cache with these packages of conda-forge. `prepare` may edit it once it is installed. */
export async function condaFolder(packages: string[], prepare?: (folder: string) => void): Promise<string> {
  const home = await fillOnce(join(CACHE, "tools", keyOf(packages)), (draft) => {
    if (!which("micromamba")) throw new ScriptError("this needs micromamba: see https://mamba.readthedocs.io");
    step(`Installing ${packages.join(", ")}`);
    const where = ["--root-prefix", join(CACHE, "tools", "mamba"), "--prefix", join(draft, "env")];
    const args = ["create", "--quiet", "--yes", ...where, "--override-channels", "--channel", "conda-forge"];
    run("micromamba", [...args, ...packages], { stdio: ["ignore", 2, 2] });
    prepare?.(join(draft, "env"));
  });
  return join(home, "env");
}
