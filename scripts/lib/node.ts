import { join } from "node:path";
import { CACHE, fillOnce } from "./cache.ts";
import { npm, step } from "./shell.ts";

const THIS_SYSTEM = `${process.platform === "win32" ? "win" : process.platform}-${process.arch}`;

/** Installs the binary that the npm package `node` would fetch in its install script, and returns its path. */
export async function installNode(major: string, system: string = THIS_SYSTEM): Promise<string> {
  const name = system === "darwin-arm64" ? `node-bin-${system}` : `node-${system}`;
  const folder = await fillOnce(join(CACHE, "node", `${major}-${system}`), (draft) => {
    step(`Installing Node ${major} for ${system}`);
    // `--force` lets npm install the package of another processor.
    const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--force", "--loglevel", "error"];
    npm(["install", "--prefix", draft, ...flags, `${name}@${major}`]);
  });
  return join(folder, "node_modules", name, "bin", system.startsWith("win") ? "node.exe" : "node");
}
