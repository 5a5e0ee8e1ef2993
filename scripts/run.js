// `node scripts/run.js FILE.ts [args…]` installs the npm packages if they are missing, then runs a TypeScript script
// from the root of the checkout. It is plain JavaScript because it has to work before anything is installed.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

function packagesAreCurrent() {
  const locked = readJson("package-lock.json").packages;
  return Object.keys(readJson("package.json").devDependencies).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === locked[`node_modules/${name}`]?.version;
  });
}

function installPackages() {
  console.error("• Installing the npm packages");
  const command = "npm ci --include=dev --ignore-scripts --no-audit --no-fund";
  const { status } = spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

async function runScript(script) {
  const { build } = await import("esbuild");
  const outfile = join(process.cwd(), "node_modules", ".cache", `script-${process.pid}.mjs`);
  await build({ entryPoints: [script], outfile, bundle: true, packages: "external", platform: "node", format: "esm" });
  process.on("exit", () => rmSync(outfile, { force: true }));
  await import(pathToFileURL(outfile).href);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
if (!packagesAreCurrent()) installPackages();
try {
  await runScript(process.argv.splice(2, 1)[0]);
} catch (error) {
  console.error(error?.name === "ScriptError" ? `error: ${error.message}` : error);
  process.exit(1);
}
