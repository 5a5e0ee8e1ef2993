import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseTriple } from "@napi-rs/cli";
import { bundle } from "./bundle.ts";
import { writeDeclarations } from "./declarations.ts";
import { addonNotices, bundleNotices } from "./notices.ts";
import { npm, readJson, ScriptError } from "./shell.ts";

const NOTICES = "THIRD-PARTY-NOTICES.txt";

interface Manifest {
  name: string;
  version: string;
  main: string;
  files: string[];
  [key: string]: unknown;
}

/** Packs what `fill` puts into an empty folder, and returns the tarball's path. */
function pack(manifest: Manifest, notices: string, into: string, fill: (stage: string) => void): string {
  const stage = fs.mkdtempSync(join(tmpdir(), "rmake-pack-"));
  try {
    fill(stage);
    fs.copyFileSync("LICENSE", join(stage, "LICENSE"));
    fs.writeFileSync(join(stage, NOTICES), notices);
    const files = [...manifest.files, NOTICES];
    fs.writeFileSync(join(stage, "package.json"), `${JSON.stringify({ ...manifest, files }, null, 2)}\n`);
    fs.mkdirSync(into, { recursive: true });
    npm(["pack", "--ignore-scripts", "--loglevel", "error", "--pack-destination", resolve(into)], { cwd: stage });
    return resolve(into, `${manifest.name}-${manifest.version}.tgz`);
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
  }
}

/** Packs the main package: no addon, no scripts, and the packages for `triples` as optional dependencies. */
export async function packMain(triples: string[], into: string): Promise<string> {
  const notices = bundleNotices(await bundle());
  await writeDeclarations();
  const { scripts: _scripts, devDependencies: _development, ...manifest } = readJson<Manifest>("package.json");
  // They are added here because a lock file cannot hold packages that no registry has.
  const platforms = triples.map((triple) => [`${manifest.name}-${basename(platformFolder(triple))}`, manifest.version]);
  return pack({ ...manifest, optionalDependencies: Object.fromEntries(platforms) }, notices, into, (stage) => {
    const filter = (path: string): boolean =>
      !path.endsWith(".node") && ![".rmake", "node_modules"].includes(basename(path));
    for (const path of ["README.md", ...manifest.files].filter((entry) => fs.existsSync(entry))) {
      fs.cpSync(path, join(stage, path), { recursive: true, filter });
    }
  });
}

/** The target triples that have a platform package. */
export const TRIPLES: string[] = readJson<{ napi: { targets: string[] } }>("package.json").napi.targets;

/** The folder under `npm/` for a target triple. */
export function platformFolder(triple: string): string {
  // A distribution's own Rust puts its name where the official one has "unknown".
  if (!TRIPLES.includes(triple.replace(/-\w+-linux-/, "-unknown-linux-")))
    throw new ScriptError(`there is no package for ${triple}, only for ${TRIPLES.join(", ")}`);
  return join("npm", parseTriple(triple).platformArchABI);
}

/** Packs the platform package for `triple` around the file `addon`. */
export function packPlatform(triple: string, addon: string, into: string): string {
  const folder = platformFolder(triple);
  const { version } = readJson<Manifest>("package.json");
  const manifest = { ...readJson<Manifest>(join(folder, "package.json")), version };
  return pack(manifest, addonNotices(triple), into, (stage) => {
    fs.cpSync(folder, stage, { recursive: true });
    fs.copyFileSync(addon, join(stage, manifest.main));
  });
}
